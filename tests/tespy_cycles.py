"""The ready cycles, built in TESPy. All numbers are in SI units."""

from itertools import pairwise

from tespy import components as parts
from tespy.connections import Connection, Ref
from tespy.networks import Network


def _ring(*stations):
    """The connections along (component, side) pairs."""
    return [Connection(a, f"out{i}", b, f"in{j}") for (a, i), (b, j) in pairwise(stations)]


class Recompression:
    """With the split at which the two flows meet at one temperature. Each solution starts from the last."""

    def __init__(self):
        closer, splitter, merge = parts.CycleCloser("closer"), parts.Splitter("split"), parts.Merge("merge")
        main, second = (parts.Compressor(name, eta_s=0.85) for name in ("main", "second"))
        low, high = (parts.HeatExchanger(name, ttd_l=5) for name in ("low", "high"))
        cooler, self.heater = parts.SimpleHeatExchanger("cooler"), parts.SimpleHeatExchanger("heater")
        turbine = parts.Turbine("turbine", eta_s=0.9)
        self.machines, self.network = (main, second, turbine), Network(iterinfo=False)
        hot = _ring((closer, 1), (turbine, 1), (high, 1), (low, 1), (splitter, 1), (cooler, 1), (main, 1))
        cold = [*_ring((main, 1), (low, 2), (merge, 1), (high, 2), (self.heater, 1), (closer, 1))]
        bypass = _ring((splitter, 2), (second, 1), (merge, 2))
        self.network.add_conns(*hot, *cold, *bypass)
        self.turbine_inlet, self.cooled, self.bypass = hot[0], hot[5], bypass[0]
        hot[0].set_attr(p=250e5, m=1, fluid={"CO2": 1})
        known = {hot[1]: 77.95, hot[2]: 76.94, hot[4]: 75.15, hot[5]: 75, cold[0]: 258.4, cold[3]: 257}
        for connection, bar in known.items():
            connection.set_attr(p=bar * 1e5)
        bypass[1].set_attr(p=257.51e5, T=Ref(cold[1], 1, 0))

    def __call__(self, t_cooled, t_turbine):
        """The split and the efficiency."""
        self.cooled.set_attr(T=t_cooled)
        self.turbine_inlet.set_attr(T=t_turbine)
        self.network.solve("design")
        self.network.assert_convergence()
        return self.bypass.m.val_SI, -sum(each.P.val_SI for each in self.machines) / self.heater.Q.val_SI


def propane_heat_pump(source_drop):
    """The COP, with water as the source and the sink."""
    closer, valve = parts.CycleCloser("closer"), parts.Valve("valve")
    compressor, network = parts.Compressor("compressor", eta_s=0.7), Network(iterinfo=False)
    evaporator, condenser = (parts.MovingBoundaryHeatExchanger(name, pr1=1, pr2=1) for name in "ec")
    cycle = _ring((closer, 1), (compressor, 1), (condenser, 1), (valve, 1), (evaporator, 2), (closer, 1))
    source = _ring((parts.Source("source"), 1), (evaporator, 1), (parts.Sink("cooled"), 1))
    sink = _ring((parts.Source("sink"), 1), (condenser, 2), (parts.Sink("warmed"), 1))
    network.add_conns(*cycle, *source, *sink)
    for (inlet, outlet), mean, rise in (source, 293.15, -source_drop), (sink, 328.15, 10):
        inlet.set_attr(fluid={"Water": 1}, p=2e5, T=mean - rise / 2)
        outlet.set_attr(T=mean + rise / 2)
    cycle[0].set_attr(fluid={"Propane": 1}, m=1, x=1, T=290.15 - source_drop / 2)
    cycle[2].set_attr(x=0, T=336)
    network.solve("design")  # a start for the pinch
    cycle[2].set_attr(T=None)
    condenser.set_attr(td_pinch=3)
    network.solve("design")
    network.assert_convergence()
    return -condenser.Q.val_SI / compressor.P.val_SI
