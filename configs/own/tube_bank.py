"""Air across a bank of hot tubes, with Zukauskas's correlation from the library `ht`."""

import ht
import numpy as np


def heater(speed, rows, t_wall, t_air=293.15, diameter=0.025):
    reynolds = 1.2 * (2 * speed) * diameter / 1.8e-5  # between the tubes, which are two diameters apart
    nusselt = ht.Nu_Zukauskas_Bejan(reynolds, 0.71, round(rows), 1.7 * diameter, 2 * diameter)
    h = nusselt * 0.026 / diameter
    ntu = h * rows * np.pi / (2 * 1.2 * speed * 1006)
    return {"h": h, "t_out": t_wall - (t_wall - t_air) * np.exp(-ntu)}
