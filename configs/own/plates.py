"""A chevron plate exchanger for water and water, by Martin's correlation (Chem. Eng. Process. 35, 1996)."""

import math

import hxsweep

DENSITY, CP, CONDUCTIVITY, VISCOSITY = 988.0, 4180.0, 0.64, 5.5e-4
ENLARGEMENT, WALL_RESISTANCE, CHANNELS = 1.2, 6e-5, 30  # the channels are those of one side


def friction_factor(reynolds, angle):
    """Darcy's. The angle is between the furrows and the direction of flow, in radians."""
    if reynolds < 2000:
        along, across = 64 / reynolds, 597 / reynolds + 3.85
    else:
        along, across = (1.8 * math.log10(reynolds) - 1.5) ** -2, 39 / reynolds**0.289
    cos = math.cos(angle)
    furrows = cos / math.sqrt(0.18 * math.tan(angle) + 0.36 * math.sin(angle) + along / cos)
    return (furrows + (1 - cos) / math.sqrt(3.8 * across)) ** -2


@hxsweep.model(
    inputs={"duty": "W", "width": "m", "length": "m", "gap": "m", "angle": "deg"},
    outputs={"approach": {"unit": "K", "difference": True}, "drop": "Pa", "cost": {"better": "less"}},
)
def plates(duty, width, length, gap, angle, change=20.0):
    """Both streams change their temperature by `change` kelvin."""
    speed, bore = duty / (CP * change * DENSITY * CHANNELS * width * gap), 2 * gap / ENLARGEMENT
    reynolds, prandtl = DENSITY * speed * bore / VISCOSITY, CP * VISCOSITY / CONDUCTIVITY
    friction = friction_factor(reynolds, math.radians(angle))
    nusselt = (
        0.122 * prandtl ** (1 / 3) * (friction * reynolds**2 * math.sin(math.radians(2 * angle))) ** 0.374
    )
    area = (2 * CHANNELS - 1) * ENLARGEMENT * width * length
    return {
        "approach": duty * (2 * bore / (nusselt * CONDUCTIVITY) + WALL_RESISTANCE) / area,
        "drop": friction * length / bore * DENSITY * speed**2 / 2,
        "cost": 400 * area**0.85 + 1500 * width,  # made-up prices of the plates and the frame
    }
