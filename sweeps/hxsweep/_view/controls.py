"""The controls that suit a picture, and what each of them changes. None is offered that would do nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from hxsweep._config.plots import KINDS_THAT_TAKE, MAPS, VARIABLE, PlotSpec
from hxsweep._cubes.loading import declared_units, place_of
from hxsweep._cubes.recomputing import reductions_in
from hxsweep._plot import labels
from hxsweep._plot.answers import FrontLayout, answers_in
from hxsweep._plot.layout import Layout
from hxsweep._plot.profiles import has_profile
from hxsweep._plot.quantities import in_shown_units
from hxsweep._plot.roles import dims_of, is_sampled
from hxsweep._plot.scales import is_text, scale_of
from hxsweep._plot.slicing import is_long
from hxsweep._units.showing import SYSTEMS
from hxsweep._view.choices import Choices
from hxsweep._view.command import keys_of
from hxsweep._view.scene import Shot

NONE = "(none)"
_PROFILE = "(temperature against heat)"
_KINDS = {
    "curves": "curves",
    "contour": "filled contours",
    "heat": "heat map",
    "lines": "contour lines",
    "winner": "winner map",
}
_ROLE_LABELS = {
    "x": "Across",
    "y": "Up",
    "hue": "A curve for each",
    "facet": "A panel for each",
    "over": "Best",
}


class Control(NamedTuple):
    """A "menu" or a "slider" over `options`, a "switch", or a box of "text". `name` tells it from the rest.

    `change(value, shot, choices)` gives the new choices. A slider's value is a position,
    which `caption` puts in words.
    """

    name: str
    form: str
    label: str
    value: Any
    change: Callable[[Any, Shot, Choices], Choices]
    options: Sequence[Any] = ()
    caption: Callable[[int], str] | None = None


def controls_for(shot: Shot) -> list[Control]:
    controls = list(_what_is_drawn(shot))
    if layout := shot.layout:
        if isinstance(layout, FrontLayout):
            controls += _front_roles(shot, layout)
        elif layout.kind in _KINDS:
            controls += _roles(shot, layout)
        controls += [*_held_axes(shot, layout), *_appearance(shot, layout)]
    cube = shot.subject.cube
    units = {
        unit for name, unit in declared_units(cube).items() if name in cube.data_vars or name in cube.dims
    }
    if units - {"", "1"} and not (layout and layout.kind == "bars"):
        controls.append(Control("units", "menu", "Units", shot.spec.units or "SI", _choose_system, SYSTEMS))
    if layout:
        controls += _units(shot, layout)
    return [each for each in controls if each.form != "menu" or len(each.options) > 1]


def _what_is_drawn(shot: Shot) -> Iterator[Control]:
    subject, cube = shot.subject, shot.subject.cube
    if subject.plots:
        options = [NONE]
        for number, spec in enumerate(subject.plots, 1):
            options.append(
                f"{number}: {spec.title or spec.output or ', '.join(spec.variable) or spec.kind or 'plot'}"
            )

        def choose_plot(text: str, shot: Shot, choices: Choices) -> Choices:
            if text == NONE:
                return Choices(None, next(iter(shot.spec.variable), None))
            return Choices(options.index(text) - 1)

        chosen = shot.choices.plot
        value = options[chosen + 1] if chosen is not None and chosen < len(subject.plots) else NONE
        yield Control("plot", "menu", "Plot in the config", value, choose_plot, options)

    answers, reductions = answers_in(cube), reductions_in(cube)
    names = [str(name) for name in cube.data_vars if reductions.get(str(name)) not in answers.values()]
    names += [*answers, *[_PROFILE] * has_profile(cube)]
    value = ", ".join(shot.spec.variable) or _PROFILE
    if shot.layout and shot.layout.kind in ("front", "bars"):
        value = shot.layout.run
    yield Control(
        "variable", "menu", "Variable", value, _choose_variable, list(dict.fromkeys([*names, value]))
    )


def _choose_variable(name: str, shot: Shot, choices: Choices) -> Choices:
    """A config's own plot of the variable is used, if there is one."""
    if name == _PROFILE:
        return replace(choices, plot=None, variable=None, roles={"kind": "profile"}, zoom={})
    own = [number for number, spec in enumerate(shot.subject.plots) if spec.variable == (name,)]
    roles = {} if choices.roles.get("kind") == "profile" else choices.roles
    return replace(choices, plot=own[0] if own else None, variable=None if own else name, roles=roles)


def _roles(shot: Shot, layout: Layout) -> Iterator[Control]:
    cube = shot.subject.cube
    dims = [dim for dim in dims_of(cube, layout.variables) if cube.sizes[dim] > 1]
    axes = [dim for dim in dims if not is_sampled(cube, dim) or dim in (layout.run, layout.y)]
    short = [dim for dim in axes if not is_long(cube[dim])]
    first = cube[layout.variables[0]]
    kinds = ["curves", *["contour", "heat", "lines"] * (len(axes) > 1)]
    kinds += ["winner"] * bool("better" in first.attrs and set(short) - {layout.run})
    if not is_text(first):
        words = [_KINDS[kind] for kind in dict.fromkeys([*kinds, layout.kind])]
        yield Control("kind", "menu", "Kind", _KINDS[layout.kind], _choose_kind, words)

    outputs = [
        str(name)
        for name, each in cube.data_vars.items()
        if layout.run in each.dims and set(each.dims) <= set(dims) and each.dtype.kind == "f"
        if layout.kind == "curves" and name not in layout.variables and not layout.ranked
    ]
    offered = {"x": axes + outputs, "y": axes, "hue": [NONE, *axes], "facet": [NONE, *short], "over": short}
    now = _roles_of(layout)
    for role, options in offered.items():
        if role in now:
            value = (
                ", ".join(name for name in _as_list(now[role]) if (role, name) != ("facet", "variable"))
                or NONE
            )
            if role in ("hue", "facet"):
                options = [name for name in options if name not in (layout.run, layout.y, layout.over)]
            elif role != "over":
                options = [name for name in options if name != layout.over]
            else:
                options = [name for name in options if name not in (layout.run, layout.y)]
            options = list(dict.fromkeys([*options, value]))
            name = {"x": "across", "y": "up"}.get(role, role)
            yield Control(name, "menu", _ROLE_LABELS[role], value, partial(_choose_role, role), options)


def _as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _roles_of(layout: Layout) -> dict[str, Any]:
    hue, facet = (
        ["variable" if dim == VARIABLE else dim for dim in dims] for dims in (layout.hue, layout.facet)
    )
    roles = {"kind": layout.kind, "x": layout.x, "y": layout.y, "facet": facet, "over": layout.over}
    roles["hue"] = hue if layout.kind == "curves" else None
    return {role: value for role, value in roles.items() if value is not None}


def _choose_kind(words: str, shot: Shot, choices: Choices) -> Choices:
    """Between two kinds of map the axes stay. Otherwise `plot` chooses all but the one across."""
    assert shot.layout
    kind = next(kind for kind in _KINDS if _KINDS[kind] == words)
    if kind in MAPS and shot.layout.kind in MAPS:
        return replace(choices, roles=_roles_of(shot.layout) | {"kind": kind})
    zoom = {name: ends for name, ends in choices.zoom.items() if name == shot.layout.run}
    cube, roles = shot.subject.cube, {"kind": kind, "x": shot.layout.run}
    if kind == "winner":  # even if the visitor has held that axis
        dims = [
            dim for dim in dims_of(cube, shot.layout.variables) if dim != roles["x"] and cube.sizes[dim] > 1
        ]
        roles["over"] = min(dims, key=lambda dim: (is_long(cube[dim]), not is_text(cube[dim])))
    return replace(choices, roles=roles, zoom=zoom)


def _choose_role(role: str, name: str, shot: Shot, choices: Choices) -> Choices:
    """An axis that has another role changes places with the one that had this role."""
    assert shot.layout
    roles = _roles_of(shot.layout) | dict(choices.roles)
    before = [each for each in _as_list(roles[role]) if each in shot.subject.cube.dims][:1]
    for other in roles.keys() - {role, "kind"}:
        if roles[other] == name:
            roles[other] = before[0] if before else None
        elif other in ("hue", "facet") and name in roles[other]:
            swapped = (
                before if other == "hue" or not any(is_long(shot.subject.cube[b]) for b in before) else []
            )
            roles[other] = [each for each in roles[other] if each != name] + swapped
    roles[role] = name if role not in ("hue", "facet") else [] if name == NONE else name.split(", ")
    roles = {key: value for key, value in roles.items() if value is not None}
    zoom = {dim: ends for dim, ends in choices.zoom.items() if dim in (roles.get("x"), roles.get("y"))}
    return replace(choices, roles=roles, zoom=zoom)


def _front_roles(shot: Shot, layout: FrontLayout) -> Iterator[Control]:
    cube, prefix = shot.subject.cube, f"{layout.run}_"
    now = {
        "kind": "front",
        "x": layout.x,
        "hue": [layout.colour.removeprefix(prefix)] if layout.colour else [],
    }
    over = answers_in(cube)[layout.run]["over"]
    now["hue"] = now["hue"] if set(now["hue"]) <= set(over) else None  # type: ignore[assignment]

    def choose(role: str, name: str, shot: Shot, choices: Choices) -> Choices:
        value = prefix + name if role == "x" else [name] * (name != NONE)
        return replace(choices, roles=now | {role: value}, zoom={} if role == "x" else choices.zoom)

    numbers = [str(name).removeprefix(prefix) for name, each in layout.data.items() if not is_text(each)]
    yield Control("across", "menu", "Across", layout.x.removeprefix(prefix), partial(choose, "x"), numbers)
    colour = layout.colour.removeprefix(prefix) or NONE
    yield Control(
        "hue", "menu", "Colour", colour, partial(choose, "hue"), list(dict.fromkeys([NONE, *over, colour]))
    )


def _held_axes(shot: Shot, layout: Layout) -> Iterator[Control]:
    cube = shot.subject.cube
    for dim in (dim for dim in layout.held if cube.sizes[dim] > 1 and dim not in layout.unused):
        axis = cube[dim]

        def hold(place: int, shot: Shot, choices: Choices, axis: Any = axis) -> Choices:
            return replace(choices, held={**choices.held, axis.name: labels.item(axis[place])})

        def caption(place: int, dim: str = dim) -> str:
            point = cube[[dim]].isel({dim: place})
            return f"{dim} = {labels.quantity(in_shown_units(cube, point, PlotSpec(unit=shot.unit))[dim])}"

        place = place_of(cube, axis, labels.item(layout.stored[dim]))
        if is_text(axis) and not is_long(axis):
            texts = [str(labels.item(each)) for each in axis]
            choose = partial(lambda hold, texts, text, *rest: hold(texts.index(text), *rest), hold, texts)
            yield Control(f"hold {dim}", "menu", dim, texts[place], choose, texts)
        else:
            yield Control(f"hold {dim}", "slider", dim, place, hold, range(axis.size), caption)


def _appearance(shot: Shot, layout: Layout) -> Iterator[Control]:
    spec = shot.spec
    if layout.kind in ("curves", "front", *MAPS) and layout.data[layout.variables[0]].dtype.kind == "f":

        def choose_scale(log: bool, shot: Shot, choices: Choices) -> Choices:
            scales = dict.fromkeys(layout.variables, "log" if log else "linear")
            return replace(choices, scale={**choices.scale, **scales})

        first = layout.data[layout.variables[0]]
        if (first > 0).any():
            yield Control("log", "switch", "Logarithmic scale", scale_of([first], spec).log, choose_scale)
    if layout.kind in KINDS_THAT_TAKE["lines"] and layout.y:
        text = ", ".join(
            str(line).lower() if line is True else line for line in keys_of(spec).get("lines", ())
        )
        label = "Lines, as in duty >= 200 kW"
        yield Control("lines", "text", label, text, lambda text, _, old: replace(old, lines=text.strip()))


def _choose_system(system: str, shot: Shot, choices: Choices) -> Choices:
    return replace(choices, unit={}, units=system)


def _units(shot: Shot, layout: Layout) -> Iterator[Control]:
    cube = shot.subject.cube
    names = ["duty", "t_hot_in"] if layout.kind == "profile" else [layout.x, layout.y, *layout.variables]
    for name in dict.fromkeys(name for name in names if name in cube.variables):
        if (si := str(cube[name].attrs.get("units") or "1")) != "1":

            def choose_unit(unit: str, shot: Shot, choices: Choices, name: Any = name) -> Choices:
                return replace(choices, unit={**choices.unit, name: unit.strip()})

            yield Control(
                f"unit {name}", "text", f"Unit of {name}", shot.unit.get(str(name), si), choose_unit
            )
