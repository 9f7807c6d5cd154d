"""What a comparison found, in sentences. The terminal and the report show the same ones."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
import xarray as xr

from hxsweep._compare.study import REFERENCE, Study, criteria_in

ENTROPY = "entropy_number"


def percent(share: float) -> str:
    """A share that is nearly none or nearly all is never shown as exactly so."""
    if share != share:
        return "–"
    if share in (0, 1):
        return f"{share:.0%}"
    return "<0.1%" if share < 0.0005 else ">99.9%" if share >= 0.9995 else f"{share:.1%}"


def paradox_edge(study: Study, result: xr.Dataset) -> xr.DataArray | None:
    """1/(1 + C*) on the result's own axis, if the cube says what C* is. Nothing that is measured uses it."""
    if "c_ratio" not in study.cube.variables or not set(study.cube["c_ratio"].dims) <= {study.across}:
        return None
    ratio = study.cube["c_ratio"]
    return 1 / (1 + ratio.sel({dim: result[dim] for dim in ratio.dims}).compute())


def findings(study: Study, result: xr.Dataset) -> Iterator[str]:
    if "contradicts" in result:
        for name in study.criteria[1:]:
            yield _contradiction(study, result, name)
    elif "improves" in result:
        for name in study.criteria:
            up, down = (percent(float(result[key].loc[name].mean())) for key in ("improves", "worsens"))
            yield f"{name} improves in {up} of the steps along {study.design}, and worsens in {down}."
    if "wins" in result:
        for name in study.criteria:
            wins = result.wins.sel(criterion=name)
            if wins.max() > 0:
                best = wins[study.arrangement].values[np.nanargmax(wins.values)]
                share = percent(float(wins.max()))
                yield f"By {name}, {best} wins most often: outright at {share} of the points."
        pairs = {p: float(result.winners_differ.loc[p]) for p in itertools.combinations(study.criteria, 2)}
        if differing := {pair: share for pair, share in pairs.items() if share > 0}:
            one, other = max(differing, key=differing.__getitem__)
            share = percent(differing[one, other])
            yield f"{one} and {other} disagree most: they pick different winners at {share} of the points."
        elif 0 in pairs.values():
            yield "No two criteria pick different winners anywhere."


def omissions(study: Study, result: xr.Dataset) -> Iterator[str]:
    """What the comparison could not do, or left out."""
    if not study.design:
        yield "The cube has no design axis, so there are no trends; --along names one."
    elif study.reference is None:
        yield f"{REFERENCE} is not among the criteria, so nothing is checked against it."
    if not study.arrangement:
        yield "These criteria have no axis of arrangements, so none are ranked; --over names one."
    for name in study.criteria:
        if (gaps := 1 - float(result.answered.loc[name])) > 0:
            yield f"{name} has no answer at {percent(gaps)} of the points, which its shares leave out."
    if result.mean_regret.isnull().all():
        yield "No design has an answer by every criterion, so none is chosen; --criteria can leave one out."
    if unused := [name for name in criteria_in(study.cube) if name not in study.criteria]:
        yield f"Not compared: {', '.join(unused)}; --criteria chooses."


def _contradiction(study: Study, result: xr.Dataset, name: str) -> str:
    share = float(result.contradicts_overall.loc[name])
    if share != share:
        return f"{name} cannot be checked against {REFERENCE}: no step has an answer by both."
    if not share:
        return f"{name} never contradicts {REFERENCE}."
    text = f"{name} contradicts {REFERENCE} in {percent(share)} of the steps along {study.design}"
    edge, high = paradox_edge(study, result), result.contradiction_high.sel(criterion=name)
    if name == ENTROPY and edge is not None and high.notnull().any() and not (high >= edge).any():
        return f"{text}, and only below ε = 1/(1 + C*): the entropy paradox."
    return f"{text}."
