"""Scripts that fill lists and arrays in long loops, pick by masks, or keep state outside themselves."""

import sys
from collections import OrderedDict, defaultdict
from math import exp, log, nextafter, sin, sqrt

import numpy as np

from engineers_scripts import script

AMBIENT = [10 + 8 * sin(i / 58) + 5 * sin(i / 3.8) for i in range(8760)]
SIZES = np.array([0.5, 1, 2, 4])


class Counted:
    n = 0

    def __init__(self, v):
        Counted.n += 1
        self.v = v


def film(t, x):
    re = 3000 * x * exp((t - 300) / 100)
    pr = 5 * exp(-(t - 300) / 80)
    if re < 4000:
        return 3.66 + 0.01 * (re * pr) ** (1 / 3)
    f = (0.79 * log(re) - 1.64) ** -2
    return f / 8 * (re - 1000) * pr / (1 + 12.7 * sqrt(f / 8) * (pr ** (2 / 3) - 1))


@script()
def two_streams_in_arrays(x, y):
    n = 1000
    Th = np.zeros(n + 1)
    Tc = [0.0] * (n + 1)
    Th[0] = 400
    Tc[n] = 300
    q = np.zeros((2, n))
    for i in range(n):
        q[1, i] = film(Th[i], x) / 50 / n * (Th[i] - Tc[n - i])
        Th[i + 1] = Th[i] - q[1, i]
        Tc[n - i - 1] = Tc[n - i] + q[1, i] / y
    return Th[-1], Tc[0], Th[500], Tc[3], q[1, 7]


@script()
def a_table_of_days(x, y):
    rows = []
    t = 400
    for d in range(365):
        h = film(t, x)
        t -= h / 50 / 365 * (t - 300 * y / 3)
        rows.append({"day": d, "t": t, "h": h})
    return rows[100]["t"], sum(r["h"] for r in rows), rows[-1]["day"]


@script()
def a_long_comprehension(x, y):
    hs = [film(300 + y * d / 10, x) for d in range(365)]
    return max(hs), hs[17]


@script()
def a_list_of_hours(x, y):
    out = []
    for t in AMBIENT:
        out.append(film(290 + t * y, x))
    return sum(out), max(out), np.mean(out), len(out)


@script()
def a_list_of_errors(x, y):
    T = 300.0
    errs = []
    Ts = [T]
    while True:
        Tn = 300 + 20 * x * exp(-y * (T - 290) / 200)
        errs.append(abs(Tn - T))
        T = Tn
        Ts.append(T)
        if errs[-1] < 1e-8 or len(errs) > 100:
            break
    return T, len(errs)


@script()
def a_list_by_its_own_counter(x, y):
    Ts = [300.0]
    i = 0
    err = 1
    while err > 1e-8:
        Ts.append(300 + 20 * x * exp(-y * (Ts[i] - 290) / 200))
        err = abs(Ts[i + 1] - Ts[i])
        i += 1
    return Ts[i]


@script()
def masked_sum(x, y):
    t = np.linspace(0, x, 12)
    return t[t > y / 3].sum()


@script()
def masked_assignment(x, y):
    t = np.linspace(0, x, 12)
    t[t > y / 3] = 0
    u = np.ones(12)
    u[t > 0] = t[t > 0] * 2
    return u.mean()


@script()
def next_standard_size(x, y):
    return (
        SIZES[np.abs(SIZES - x).argmin()]
        + SIZES[y <= SIZES][0]
        + SIZES[np.where(x <= SIZES)[0][0]]
        + SIZES[np.argmax(y < SIZES)]
        + np.digitize(x, SIZES)
    )


@script()
def regimes_by_mask(x, y):
    re = np.atleast_1d(x * 2000)
    f = np.zeros_like(re)
    lam = re < 2300
    f[lam] = 64 / re[lam]
    f[~lam] = 0.316 * np.power(re[~lam], -0.25)
    return f[0] * y


@script()
def exits(x, y):
    if x > 2.5:
        print(f"too large: {x:.2f}")
        sys.exit(1)
    return x * y


@script()
def tallies(x, y):
    p = {"a": x, "b": y}
    q = {**p, "c": 3}
    q.update(d=x * y)
    o = OrderedDict(q)
    dd = defaultdict(float)
    for v in o.values():
        if v > 1.5:
            dd["big"] += v
        else:
            dd["small"] += v
    return dd["big"], dd["small"], max(q.values()), {"a": 1, "b": 2, "c": 3, "d": 4}[max(q, key=q.get)]


@script()
def steps_to_a_traced_end(x, y):
    tot = 0
    for z in np.arange(0, x, 0.1):
        tot += z * y
    return tot


@script()
def counts_its_instances(x, y):
    return Counted(x).v if x > y else Counted(y).v * 2


@script()
def cheapest_of_a_few(x, y):
    return min((y * passes + x / passes, passes) for passes in (1, 2, 3))


@script(tolerance=0)
def neighbours(x, y):
    return nextafter(x, y), nextafter(-x, y), nextafter(0 * x, -y)
