"""A shell-and-tube cooler sized by Kern's method: methanol in the shell, cooled by water in the tubes."""

import numpy as np

import hxkernels
import hxsweep


@hxsweep.model(
    inputs={
        "shell": "m",
        "tube": "m",
        "spacing": {"unit": "m", "long_name": "baffle spacing"},
        "flow": "kg/s",
    },
    outputs={
        "u": "W/(m^2*K)",
        "length": {"unit": "m", "long_name": "tube length"},
        "drop_shell": "Pa",
        "drop_tubes": "Pa",
        "cost": {"long_name": "total cost a year", "better": "less"},
    },
    design_axis="shell",
)
def cooler(shell, spacing, tube=0.02, passes: int = 2, flow=27.8, power_price=0.12):
    # Methanol cools from 95 to 40 °C, and water warms from 25 to 40 °C.
    duty = flow * 2840 * 55
    water = duty / (4200 * 15)

    # The bundle, on a triangular pitch.
    pitch, bore = 1.25 * tube, 0.8 * tube
    factor, power = {2: (0.249, 2.207), 4: (0.175, 2.285), 6: (0.0743, 2.499)}[passes]
    tubes = np.floor(factor * (shell / tube) ** power)

    # In the tubes: Dittus and Boelter's film, and Filonenko's friction.
    speed = water * passes / (995 * tubes * np.pi / 4 * bore**2)
    re_tubes = 995 * speed * bore / 8e-4
    h_tubes = 0.023 * 0.59 / bore * re_tubes**0.8 * 5.7**0.4
    f_tubes = (1.82 * np.log10(re_tubes) - 1.64) ** -2

    # In the shell.
    equivalent = 1.1 / tube * (pitch**2 - 0.917 * tube**2)
    flux = flow / (shell * spacing * (1 - tube / pitch))
    re_shell = flux * equivalent / 3.4e-4
    h_shell = 0.36 * 0.19 / equivalent * re_shell**0.55 * 5.08 ** (1 / 3)

    u = 1 / (1 / h_shell + 3.3e-4 + tube / bore * (2e-4 + 1 / h_tubes))  # with both sides' fouling
    area = hxkernels.ntu.shell_and_tube(55 / 70, 15 / 55) * (flow * 2840) / u
    length = area / (np.pi * tube * tubes)
    drop_tubes = passes * (f_tubes * length / bore + 2.5) * 995 * speed**2 / 2
    drop_shell = 1.44 * re_shell**-0.15 * (length / spacing) * (shell / equivalent) * flux**2 / (2 * 750)

    pumping = (drop_tubes * water / 995 + drop_shell * flow / 750) / 0.7
    cost = 0.163 * (8000 + 259.2 * area**0.91) + power_price * 7000 * pumping / 1000  # ten years at 10 %
    return {"u": u, "length": length, "drop_shell": drop_shell, "drop_tubes": drop_tubes, "cost": cost}
