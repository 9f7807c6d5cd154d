"""The `plot` command that draws what is on the screen."""

from __future__ import annotations

import os
import shlex
from typing import Any

from hxsweep._plot.layout import is_text
from hxsweep._view.rulers import Span
from hxsweep._view.scene import Scene


def plot_command(source: object, scene: Scene, log: bool) -> str:
    """A line for the shell, or for Python if the source has no path."""
    keys = _keys(scene, log)
    if not isinstance(source, str | os.PathLike):
        keywords = ", ".join(f"{key}={value!r}" for key, value in keys.items())
        return f"hxsweep.plot(source, {scene.variable!r}, {keywords})"
    path = os.fspath(source)
    words = ["hxsweep", "plot", f"./{path}" if path.startswith("-") else path, scene.variable]
    for key, value in keys.items():
        entries = [value] if isinstance(value, str) else [f"{k}={_joined(v)}" for k, v in value.items()]
        words += [word for entry in entries for word in (f"--{key}", entry)]
    return shlex.join(words)


def _keys(scene: Scene, log: bool) -> dict[str, Any]:
    array = scene.cube[scene.variable]
    kind = "winner" if is_text(array) else "heat" if len(scene.dims) == 2 else "curves"
    held = [str(dim) for dim in array.dims if dim not in scene.dims]
    sel = {dim: scene.cube[dim][scene.held[dim]].values.item() for dim in held}
    scale, limits = {}, {}
    for ruler, span in zip(scene.rulers, scene.spans, strict=True):
        if not ruler.steps and "scale" not in ruler.coordinate.attrs:
            scale[ruler.dim] = "log" if ruler.log else "linear"
        if span != ruler.whole and ruler.steps:
            first = min(round(span.low + 1e-9), len(ruler.steps) - 2)  # `plot` needs two to draw along
            sel[ruler.dim] = ruler.steps[first : max(round(span.high - 1e-9) + 1, first + 2)]
        elif span != ruler.whole:
            limits[ruler.dim] = _rounded(span)
    if not is_text(array):
        scale[scene.variable] = "log" if log else "linear"
    tables = {"sel": sel, "limits": limits, "scale": scale}
    return {"kind": kind, **dict(zip("xy", scene.dims, strict=False))} | {
        k: v for k, v in tables.items() if v
    }


def _rounded(span: Span) -> list[float]:
    """In as few digits as move each end by less than a pixel."""

    def short(end: float) -> float:
        slack = min(span.high - span.low, abs(end)) / 2000
        options = (float(f"{end:.{digits}g}") for digits in range(1, 18))
        return next(each for each in options if abs(each - end) <= slack)

    return [short(end) for end in span]


def _joined(value: object) -> str:
    return ",".join(map(str, value if isinstance(value, list) else [value]))
