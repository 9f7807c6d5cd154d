"""The HTML report: one file, with its pictures inside and no script."""

from __future__ import annotations

import base64
from collections.abc import Callable, Sequence
from importlib import resources
from typing import Any, NamedTuple

import jinja2
import matplotlib
import xarray as xr

from hxsweep._compare import figures
from hxsweep._compare.findings import ENTROPY, findings, omissions, paradox_edge, percent
from hxsweep._compare.study import Study
from hxsweep._messages.version import __version__
from hxsweep._plot import labels
from hxsweep._plot.plotting import Picture
from hxsweep._plot.scales import is_text
from hxsweep._plot.slicing import middle

_SHOWN_DPI = 120  # so the pictures stay sharp on a dense screen


class Cell(NamedTuple):
    text: str
    note: str = ""
    shade: float = 0  # 0 to 1: how much it calls for attention


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[tuple[str, Sequence[Cell]]]


class Image(NamedTuple):
    data: str
    width: int


def report(study: Study, result: xr.Dataset, name: str) -> str:
    cube, config = study.cube, study.cube.attrs.get("config")
    with matplotlib.rc_context(figures.settings()):
        sections = {
            "trends": _trends(study, result) if study.design else None,
            "ranks": _ranks(study, result) if study.arrangement else None,
            "choices": _choices(study, result),
        }
    source = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(source).render(
        name=name,
        model=config.get("model") if isinstance(config, dict) else None,
        version=__version__,
        study=study,
        points=result.attrs["points"],
        findings=list(findings(study, result)),
        omissions=list(omissions(study, result)),
        criteria=[
            (each, cube[each].attrs.get("long_name", ""), cube[each].attrs["better"])
            for each in study.criteria
        ],
        axes=[(dim, _extent(cube[dim])) for dim in study.dims if dim],
        fixed=[_setting(each) for each in cube.coords.values() if not each.ndim],
        **sections,
    )


def _trends(study: Study, result: xr.Dataset) -> dict[str, Any]:
    def movement(at: xr.Dataset) -> Cell:
        if at.improves.isnull():
            return Cell("–")
        up, down = float(at.improves), float(at.worsens)
        return Cell(f"{percent(up)} / {percent(down)}", f"{percent(float(at.flat))} no change", down)

    columns = [study.arrangement] if study.arrangement else []
    contradictions = None
    if "contradicts" in result:
        others = result.isel(criterion=slice(1, None))
        contradictions = _table(others, columns, lambda at: _share(at.contradicts), "share")
        if columns:
            overall = _table(others, [], lambda at: _share(at.contradicts_overall), "all")
            rows = zip(overall.rows, contradictions.rows, strict=True)
            joined = [(name, [*first, *rest]) for (name, first), (_, rest) in rows]
            contradictions = Table([*overall.header, *contradictions.header], joined)
    edge = paradox_edge(study, result)
    return {
        "movement": _table(result, columns, movement, "improves / worsens"),
        "contradictions": contradictions,
        "pictures": [
            (
                name,
                _picture(figures.trend_maps(study, result, name)),
                _picture(figures.contradiction_edges(study, result, name, edge if name == ENTROPY else None)),
            )
            for name in study.criteria
        ],
    }


def _ranks(study: Study, result: xr.Dataset) -> dict[str, Any]:
    def rank(at: xr.Dataset) -> Cell:
        return Cell(_number(at.mean_rank, ".2f"), f"wins {percent(float(at.wins))}")

    def agreement(at: xr.Dataset) -> Cell:
        gamma = float(at.rank_agreement)
        text = ">0.999" if 0.9995 <= gamma < 1 else _number(at.rank_agreement, ".3f")
        return Cell(text, f"{percent(float(at.rank_ties))} tied", (1 - gamma) / 2)

    ranking = _table(result, [str(study.arrangement)], rank)
    rows = [(name, [*cells, Cell(percent(float(result.ties.loc[name])))]) for name, cells in ranking.rows]
    return {
        "ranking": Table([*ranking.header, "no sole winner"], rows),
        "agreement": _table(result, ["other"], agreement),
        "differ": _table(result, ["other"], lambda at: _share(at.winners_differ)),
        "winners": _picture(figures.winner_maps(study, result)),
        "disagreements": _picture(figures.disagreement_maps(study, result)),
    }


def _choices(study: Study, result: xr.Dataset) -> dict[str, Any]:
    def value(at: xr.Dataset) -> Cell:
        unit, regret = labels.unit(study.cube[at.other.item()]), float(at.regret)
        text = f"{labels.value_text(at.chosen_value.item(), 4)} {unit}".strip()
        return Cell(text, f"regret {percent(regret)}" if regret else "best", regret)

    def regret(at: xr.Dataset) -> Cell:
        return _share(at.mean_regret)._replace(note=f"worst {percent(float(at.worst_regret))}")

    case = result.isel({dim: middle(result[dim]) for dim in study.cases})
    values = _table(case, ["other"], value)
    parts = {"chosen_arrangement": study.arrangement, "chosen_design": study.design}
    present = {key: dim for key, dim in parts.items() if dim}
    rows = [
        (name, [*(Cell(labels.quantity(case[key].loc[name])) for key in present), *cells])
        for name, cells in values.rows
    ]
    return {
        "case": [_setting(case[dim]) for dim in study.cases],
        "example": Table([*present.values(), *values.header], rows),
        "regrets": _table(result, ["other"], regret),
        "designs": _picture(figures.chosen_designs(study, result)),
    }


def _table(
    result: xr.Dataset, columns: Sequence[str], cell: Callable[[xr.Dataset], Cell], heading: str = ""
) -> Table:
    """A row for each criterion, and a column for each value of the axis in `columns`, if there is one."""
    places = [{dim: value} for dim in columns for value in result[dim].values.tolist()] or [{}]
    rows = [
        (name, [cell(result.sel({"criterion": name, **where})) for where in places])
        for name in result.criterion.values.tolist()
    ]
    return Table([str(next(iter(where.values()), heading)) for where in places], rows)


def _share(share: xr.DataArray) -> Cell:
    return Cell(percent(float(share)), shade=float(share))


def _number(value: xr.DataArray, form: str) -> str:
    return "–" if value.isnull() else format(float(value), form).replace("-", "−")


def _setting(point: xr.DataArray) -> str:
    return f"{point.name} = {labels.quantity(point)}"


def _extent(axis: xr.DataArray) -> str:
    if is_text(axis) or axis.size <= 6:
        return ", ".join(map(labels.quantity, axis))
    ends = (labels.quantity(axis[int(place)]) for place in (axis.values.argmin(), axis.values.argmax()))
    return f"{axis.size:,} values from {' to '.join(ends)}" + ", log scale" * (
        axis.attrs.get("scale") == "log"
    )


def _picture(picture: Picture | None) -> Image | None:
    if picture is None:
        return None
    data = base64.b64encode(picture.rendered("png")).decode()
    return Image(data, round(picture.figure.get_figwidth() * _SHOWN_DPI))
