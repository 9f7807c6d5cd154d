"""Colours, type and Matplotlib's settings."""

from __future__ import annotations

import difflib
import os
import warnings
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib import patheffects
from matplotlib.colors import Colormap
from matplotlib.font_manager import fontManager
from matplotlib.rcsetup import cycler

from hxsweep._config.plots import PlotSpec
from hxsweep._messages.errors import InputError, InputWarning, shown

# Okabe and Ito's palette, then colours from Paul Tol's: both are made for colour-blind readers.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442"),
    *("#332288", "#882255", "#999933", "#117733", "#AA4499", "#44AA99", "#661100"),
)
DASHES = ("-", (0, (5, 1.5)), (0, (1.2, 1.2)), (0, (5, 1.3, 1.2, 1.3)), (0, (9, 2)), (0, (2.5, 2.5)))
MARKERS = "os^vDPX<>ph*"
INK = "#222222"
TIE = "#C8C8C8"
NO_ANSWER = "#FFFFFF"
FONT_SIZE = 9.5

# Matplotlib's own font has no Chinese, Japanese or Korean; these stand in where they are installed.
_FALLBACK_FONTS = {
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "PingFang SC",
    "Microsoft YaHei",
    "Arial Unicode MS",
}

_PREFERRED: dict[str, Any] = {
    "axes.titlesize": "medium",
    "axes.edgecolor": INK,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.min_exponent": 4,
    "axes.prop_cycle": cycler(color=COLOURS),
    "grid.color": "#E4E4E4",
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.35,
    "legend.handletextpad": 0.5,
    "text.hinting": "no_hinting",  # text then has the same width at any resolution, and in a PDF
}
_GROWS_WITH_TYPE = {  # in points, at FONT_SIZE
    "axes.linewidth": 0.7,
    "axes.labelpad": 3.5,
    "axes.titlepad": 5,
    "figure.titlesize": 11,
    "grid.linewidth": 0.6,
    "hatch.linewidth": 0.5,
    "lines.linewidth": 1.7,
    "lines.markersize": 5.5,
    **{f"{axis}tick.major.{key}": 3 for axis in "xy" for key in ("size", "pad")},
}
_TYPE_SIZES = ("axes.titlesize", "axes.labelsize", "xtick.labelsize", "ytick.labelsize", "legend.fontsize")
_REQUIRED: dict[str, Any] = {
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "pdf.use14corefonts": False,
    "ps.fonttype": 42,
    "ps.useafm": False,
    "ps.usedistiller": None,
    "savefig.bbox": None,  # "tight" would change the size
    "svg.hashsalt": "hxsweep",  # the same picture is the same bytes
    "text.parse_math": True,
    "text.usetex": False,  # TeX would run a user's text
}


def settings(spec: PlotSpec, font_size: float = FONT_SIZE) -> dict[Any, Any]:
    """Each overrides the one before: our defaults, the caller's rcParams, the spec's style, and its keys."""
    defaults: Any = matplotlib.rcParamsDefault
    current: Any = matplotlib.rcParams
    theirs = {key: current[key] for key in defaults if key != "backend" and current[key] != defaults[key]}
    for name in spec.style:
        theirs |= _style_sheet(name)
    if spec.font_size:
        theirs |= {"font.size": spec.font_size} | dict.fromkeys(_TYPE_SIZES, "medium")
        theirs.pop("figure.titlesize", None)
    if spec.dpi:
        theirs |= {"figure.dpi": spec.dpi, "savefig.dpi": spec.dpi}
    font_size = theirs.get("font.size", font_size)
    ours = _PREFERRED | {key: size * font_size / FONT_SIZE for key, size in _GROWS_WITH_TYPE.items()}
    ours |= {"font.size": font_size, "savefig.dpi": 300 if spec.size else 200}
    if theirs.get("xtick.direction") == "in" or theirs.get("xtick.major.size") == 0:
        ours["xtick.major.pad"] *= 2  # or the two labels at the corner would meet
    if spec.size:
        ours["figure.titlesize"] = "medium"
    if "font.sans-serif" not in theirs:
        installed = sorted(_FALLBACK_FONTS & {font.name for font in fontManager.ttflist})
        ours["font.family"] = ["DejaVu Sans", *installed]
    return ours | theirs | _REQUIRED


def _style_sheet(name: str) -> dict[Any, Any]:
    if name == "default":
        return {}
    path = os.path.expanduser(name)  # noqa: PTH111
    if name in matplotlib.style.library:
        sheet: dict[Any, Any] = dict(matplotlib.style.library[name])
    elif os.path.isfile(path):  # noqa: PTH113
        try:
            sheet = dict(matplotlib.rc_params_from_file(path, fail_on_error=True, use_default_template=False))
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"style: cannot read {name}: {' '.join(str(error).split())[:200]}") from None
    else:
        hint = _nearest(name, matplotlib.style.available)
        raise InputError(f"style: {shown(name)} is neither a file nor one of Matplotlib's styles{hint}")
    for key, cause in (("text.usetex", "text is shown as typed"), ("savefig.bbox", "the size is exact")):
        if sheet.get(key):
            warnings.warn(f"style: {key} is ignored, so that {cause}", InputWarning, stacklevel=2)
    return {key: value for key, value in sheet.items() if key not in ("backend", "interactive")}


def colour_map(name: str | None) -> Colormap:
    """The one of that name, else the style's."""
    name = name or matplotlib.rcParams["image.cmap"]
    spellings = {known.lower(): known for known in matplotlib.colormaps}
    if (found := name if name in matplotlib.colormaps else spellings.get(name.strip().lower())) is None:
        raise InputError(
            f"cmap: Matplotlib has no colour map {shown(name)}{_nearest(name, spellings.values())}"
        )
    return matplotlib.colormaps[found]


def _nearest(name: str, known: Any) -> str:
    return "".join(f"; did you mean '{each}'?" for each in difflib.get_close_matches(name[:100], known, 1))


def stroke(weight: float, colour: Any, halo: bool = False) -> dict[str, Any]:
    """A line `weight` times as wide as a curve. A white halo makes it show on any colour."""
    width = matplotlib.rcParams["lines.linewidth"]
    effects = [patheffects.withStroke(linewidth=(weight + 0.9) * width, foreground="white")]
    return {"color": colour, "linewidth": weight * width, "path_effects": effects * halo}


def ink() -> Any:
    return matplotlib.rcParams["text.color"]
