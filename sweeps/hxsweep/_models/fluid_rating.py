"""Two real fluids, whose heat capacities may vary and which may boil or condense."""

from __future__ import annotations

from dataclasses import replace

from hxkernels._graph import Real, where
from hxkernels._physics.real_fluids.rating import rate
from hxkernels._physics.real_fluids.streams import Stream, Streams
from hxsweep._declaring.functions import model
from hxsweep._declaring.variable import FRACTION, NON_NEGATIVE, POSITIVE, Range, Variable
from hxsweep._fluids.spellings import stream_fluid
from hxsweep._fluids.tables import stream_at
from hxsweep._messages.errors import InputError, match_name, shown, spelt
from hxsweep._models import flows
from hxsweep._models import variables as v
from hxsweep._models.rating import SHARED_OUTPUTS, T_AMBIENT

_ARRANGEMENTS = ("counterflow", "parallel")
_UA = replace(flows.UA, range=Range(0, infinite=True))
_PINCH = Variable(
    "pinch", "least temperature difference", r"\Delta T_\mathrm{min}", "K", NON_NEGATIVE, difference=True
)
_LOSSES = ("entropy_generation", "exergy_destruction", "entransy_dissipation", "thermal_resistance")


def _arrangement(text: str) -> str:
    if spelt(text, _ARRANGEMENTS) is None and (
        text.lower().startswith(("cross", "shell")) or spelt(text, v.ARRANGEMENT.labels)
    ):
        raise InputError(
            f"fluid_rating does not support the arrangement {shown(text)}: it takes counterflow and "
            "parallel. The model rating has the others, for streams with constant heat capacities"
        )
    return match_name(text, _ARRANGEMENTS, "arrangement")


def _qualities(end: str) -> list[Variable]:
    return [
        Variable(
            f"quality_{side}_{end}",
            f"{side} {end}let vapour quality",
            rf"x_\mathrm{{{side[0]},{end}}}",
            range=FRACTION,
        )
        for side in v.STREAMS
    ]


def _streams(arrangement: str, given: flows.Given) -> Streams:
    def stream(side: str) -> Stream:
        temperature, quality = f"t_{side}_in", f"quality_{side}_in"
        flows.refuse_both(given, temperature, quality)
        fluid = stream_at(given[f"fluid_{side}"], given[f"pressure_{side}"], f"the {side} stream")
        drop = given[f"pressure_drop_{side}"]
        t_in = flows.needed(given, temperature) if given[quality] is None else None
        return Stream.entering(fluid, given[f"flow_{side}"], t_in, given[quality], drop)

    return Streams(stream("hot"), stream("cold"), arrangement)


def _rated(arrangement: str, given: flows.Given) -> dict[str, Real]:
    sized = any(given[name] is not None for name in ("ua", "u", "area"))
    sizes = {
        "ua": flows.conductance(given) if sized else None,
        "pinch": given["pinch"],
        "duty": given["duty"],
    }
    named = [name for name, value in sizes.items() if value is not None] or ["ua"]
    if named[1:]:
        raise InputError(
            f"give one of ua, pinch and duty, not {' and '.join(named)}: the others follow from it"
        )
    size = flows.needed(sizes, named[0])
    results = rate(_streams(arrangement, given), named[0], size, (given["flow_hot"], given["flow_cold"]))
    return results | {
        named[0]: size,
        "exergy_destruction": results["entropy_generation"] * given["t_ambient"],
    }


def profile(given: flows.Given, position: Real) -> dict[str, Real]:
    """The heat and both temperatures at this share of the duty from the hot inlet, and some outputs.

    The position nearest to the pinch is moved onto it.
    """
    results = _rated(given["arrangement"], given)
    answered, pinched = 1 + 0 * results["entransy_dissipation"], results["pinch_position"]
    position = where(abs(position - pinched) < 1e-3, pinched, position)
    duty = results["duty"] * answered
    hot, cold = (path.at(1 - position) for path in _streams(given["arrangement"], given).profiles(duty))
    ends = {name: results[name] for name in ("duty", "pinch", "t_hot_out", "t_cold_out")}
    return {"heat": position * duty, "hot": hot, "cold": cold, **ends}


@model(
    inputs=(
        replace(v.ARRANGEMENT, labels=_ARRANGEMENTS, canonical=_arrangement),
        *(Variable(f"fluid_{side}", f"{side} fluid", canonical=stream_fluid) for side in v.STREAMS),
        *flows.of_each_stream("pressure", "pressure", "p_%s", "Pa", POSITIVE),
        *flows.MASS_FLOWS[:2],
        *flows.optional(v.T_HOT_IN, v.T_COLD_IN, *_qualities("in"), _UA, _PINCH, v.DUTY, v.U, v.AREA),
        T_AMBIENT,
        *(
            each.defaults_to(0.0)
            for each in flows.of_each_stream(
                "pressure_drop", "pressure drop", r"\Delta p_%s", "Pa", NON_NEGATIVE
            )
        ),
    ),
    outputs=(
        replace(v.DUTY, better="more"),
        _UA,
        _PINCH,
        Variable("pinch_position", "share of the duty before the pinch", r"q_\mathrm{p}/Q", range=FRACTION),
        v.T_HOT_OUT,
        v.T_COLD_OUT,
        *_qualities("out"),
        v.EFFECTIVENESS,
        *(each for each in SHARED_OUTPUTS if each.name in _LOSSES),
        v.IN_RANGE,
    ),
    example={
        "pressure_hot": [8e6, 9e6, 10e6, 12e6],
        "ua": {"start": 100, "stop": 5000, "num": 200},
        "arrangement": "counterflow",
        "fluid_hot": "CO2",
        "flow_hot": 0.1,
        "t_hot_in": 390.0,
        "fluid_cold": "Water",
        "pressure_cold": 3e5,
        "flow_cold": 0.08,
        "t_cold_in": 290.0,
    },
    design_axis="ua",
)
def fluid_rating(arrangement: str, **given: Real) -> dict[str, Real]:
    """Duty, UA, pinch and losses of two real fluids, which may boil or condense."""
    return _rated(arrangement, given)
