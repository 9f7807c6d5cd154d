"""A counterflow plate pack that warms a building's fresh air with its exhaust. The constants are made up."""

import hxsweep

CP, DENSITY = 1006.0, 1.2  # of air, in SI


@hxsweep.model(
    inputs={"t_air": "K", "flow": "m^3/s", "area": "m^2", "velocity": "m/s", "t_room": "K", "t_supply": "K"},
    outputs={"heat": "W", "fan_power": "W", "yearly_cost": "1"},
)
def air_handler(t_air, flow, area, velocity, t_room=294.15, t_supply=291.15):
    """`velocity` is that in the channels at 2 m3/s. A bypass keeps the supply from getting too warm."""
    speed = velocity * flow / 2
    ntu = 11 * speed**0.7 * area / (DENSITY * flow * CP)
    rise = min(ntu / (1 + ntu) * (t_room - t_air), t_supply - t_air)
    drop = 0.012 * area * velocity * speed**1.8  # on each side; narrower packs of one area are longer
    return {
        "heat": DENSITY * flow * CP * max(rise, 0.0),
        "fan_power": 2 * flow * drop / 0.6,
        "yearly_cost": 4 * area + 1500 / velocity,  # of the plates, and of a casing that grows with the face
    }
