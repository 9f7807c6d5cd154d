"""Exchangers solved from their energy balances, with no use of any published relation."""

import numpy as np
from scipy.linalg import expm


def _rows_of_cells(rows, passes, ntu, ratio, cells):
    """A cell passes heat to its own strip of air from the mean of its two tube temperatures."""
    k, per_pass = -np.expm1(-ntu / rows), rows // passes
    step = k * ratio * per_pass / cells
    # Each temperature is a linear form in the passes' inlet temperatures. The air enters at 0.
    air, outlets = np.zeros((cells, passes)), np.zeros((passes, passes))
    for row in range(rows):
        which = row // per_pass
        tube = np.eye(passes)[which]
        for strip in air[:: (-1) ** which]:
            gap = (tube - strip) / (1 + step / 2)
            tube = tube - step * gap
            strip += k * gap
        outlets[which] += tube / per_pass
    # The last pass that the air meets is fed at 1, and each feeds the one before it.
    inlets = np.linalg.solve(np.eye(passes) - np.eye(passes, k=1) @ outlets, np.eye(passes)[-1])
    return air.mean(0) @ inlets


def air_cooler(rows, passes, ntu, ratio):
    """P of the air, from its NTU and C_air/C_tube, extrapolated to cells of no length."""
    coarse, fine = (_rows_of_cells(rows, passes, ntu, ratio, cells) for cells in (100, 200))
    return (4 * fine - coarse) / 3


def e_shell(directions, ntu, ratio):
    """P of the shell stream. The tube passes run with it (+1) or against it (−1), in that order."""
    count = len(directions)
    rates = np.zeros((count + 1, count + 1))  # of the shell's and the passes' temperatures along the shell
    rates[0] = [-count, *[1] * count]
    for place, direction in enumerate(directions, 1):
        rates[place, [0, place]] = direction * ratio, -direction * ratio
    ends = {1: np.eye(count + 1), -1: expm(rates * ntu / count)}  # where a stream in that direction enters
    turns = [ends[way][place] - ends[way][place - 1] for place, way in enumerate(directions[1:], 2)]
    start = np.linalg.solve([ends[1][0], ends[directions[0]][1], *turns], np.eye(count + 1)[1])
    return ends[-1][0] @ start
