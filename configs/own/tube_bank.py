"""Air across a bank of hot tubes, with Zukauskas's correlation from the library `ht`."""

import ht
import numpy as np

import hxsweep

# It branches on plain floats, so it cannot be traced. It is called once for each speed and number of rows.
nusselt = hxsweep.pointwise(ht.Nu_Zukauskas_Bejan)


def heater(speed, rows, t_wall, t_air=293.15, diameter=0.025):
    reynolds = 1.2 * (2 * speed) * diameter / 1.8e-5  # between the tubes, which are two diameters apart
    h = nusselt(reynolds, 0.71, np.rint(rows), 1.7 * diameter, 2 * diameter) * 0.026 / diameter
    ntu = h * rows * np.pi / (2 * 1.2 * speed * 1006)
    return {"h": h, "t_out": t_wall - (t_wall - t_air) * np.exp(-ntu)}
