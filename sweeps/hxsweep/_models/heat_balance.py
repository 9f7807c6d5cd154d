"""The duty from the measured flows: each stream's own, their mean, and how far they disagree."""

from __future__ import annotations

import warnings
from dataclasses import replace

from hxkernels._graph import Real, reason, where
from hxkernels._maths.trust import in_range
from hxsweep._declaring.variable import NON_NEGATIVE, POSITIVE, Range, Variable
from hxsweep._fluids.spellings import stream_fluid
from hxsweep._fluids.tables import stream_at
from hxsweep._messages.errors import InputWarning
from hxsweep._models import variables as v
from hxsweep._models.flows import MASS_FLOWS, Given, needed, of_each_stream, optional, refuse_both

NO_DUTY = reason("there is no duty to measure the heat balance against")

_FAR_OUT = 0.1  # of the duty
_BENT = 0.02  # of the enthalpy change: as far off its chord as a linear cp that changes by 18 % takes it

INPUTS = (
    *optional(
        *MASS_FLOWS,
        *of_each_stream("volume_flow", "inlet volume flow", r"\dot{V}_%s", "m^3/s", NON_NEGATIVE),
        *of_each_stream("density", "inlet density", r"\rho_%s", "kg/m^3", POSITIVE),
        *(
            Variable(f"fluid_{each}", f"{each} fluid, by CoolProp name", canonical=stream_fluid)
            for each in v.STREAMS
        ),
    ),
    *(each.defaults_to(101325.0) for each in of_each_stream("pressure", "pressure", "p_%s", "Pa", POSITIVE)),
)
OUTPUTS = (
    *of_each_stream("duty", "heat duty", "Q_%s", "W", Range()),
    replace(v.DUTY, long_name="mean of the streams' duties"),
    Variable("balance_error", "hot less cold stream's duty, over their mean", r"\Delta Q/Q"),
)


def heat_balance(given: Given) -> dict[str, Real]:
    """Those of OUTPUTS that the flows allow, and `in_range`. Without flows it is empty."""

    def has(stream: str, *names: str) -> bool:
        return any(given[f"{name}_{stream}"] is not None for name in names)

    metered = [each for each in v.STREAMS if has(each, "flow", "volume_flow")]
    known = [each for each in metered if has(each, "cp", "fluid") and has(each, "flow", "density", "fluid")]
    for each in v.STREAMS:
        if each in metered and each not in known:
            lacking = "density" if has(each, "cp") else "cp"
            _warn(f"the {each} stream's flow gives no duty without {lacking}_{each} or fluid_{each}")
        if has(each, "fluid") and (each not in known or (has(each, "cp") and has(each, "flow", "density"))):
            _warn(f"fluid_{each} has no effect on terminals with these inputs")
    duties, doubts = {}, []
    # If no stream is complete, the outputs that need the duty are to say what it lacks.
    for each in known or (metered if given["duty"] is None else ()):
        flow = f"flow_{each}" if has(each, "flow") else f"volume_flow_{each}"
        refuse_both(given, f"flow_{each}", f"volume_flow_{each}")
        refuse_both(given, "duty", flow)
        duties[f"duty_{each}"], bent = _stream_duty(given, each)
        doubts += [
            (
                given[flow] == 0,
                f"the {each} stream does not flow, so the exchanger is idle",
            ),
            (bent, f"the {each} fluid changes phase, or its heat capacity varies widely; use fluid_rating"),
        ]
    if not duties:
        return {}
    results = duties | {"duty": sum(duties.values()) / len(duties)}
    if len(duties) == 2:
        error = (duties["duty_hot"] - duties["duty_cold"]) / results["duty"]
        results["balance_error"] = where(results["duty"] == 0, NO_DUTY, error)
        doubts.append((abs(error) > _FAR_OUT, "the heat balance is out by more than 10 %"))
    return results | {"in_range": in_range(*doubts)}


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def _stream_duty(given: Given, stream: str) -> tuple[Real, Real]:
    """The heat that the hot stream gives or the cold one takes, and whether no one cp describes it."""
    own = {
        name: given[f"{name}_{stream}"]
        for name in ("flow", "volume_flow", "cp", "density", "fluid", "pressure")
    }
    inlet, outlet = given[f"t_{stream}_in"], given[f"t_{stream}_out"]
    warm, cool = (inlet, outlet) if stream == "hot" else (outlet, inlet)
    fluid = own["fluid"] and stream_at(own["fluid"], own["pressure"], f"the {stream} stream")

    flow = metered = own["flow"]
    if flow is None:
        density = (
            fluid.density(inlet) if fluid and own["density"] is None else needed(given, f"density_{stream}")
        )
        metered, flow = own["volume_flow"], own["volume_flow"] * density
    if fluid and own["cp"] is None:
        start, *thirds, end = map(fluid.enthalpy, (cool, (2 * cool + warm) / 3, (cool + 2 * warm) / 3, warm))
        change = end - start
        offsets = (abs(h - start - change * (k / 3)) for k, h in enumerate(thirds, 1))
        bent = sum(offsets) / 2 > _BENT * abs(change) + 1e-3  # the tables' own error is below this in J/kg
    else:
        change, bent = needed(given, f"cp_{stream}") * (warm - cool), False
    return where(metered == 0, 0.0, flow * change), bent
