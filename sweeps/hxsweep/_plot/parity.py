"""A fit's parity plot and residual plot, side by side for each measured output."""

from __future__ import annotations

from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from hxsweep._config.plots import PlotSpec
from hxsweep._plot import style
from hxsweep._plot.files import rendered
from hxsweep._plot.labels import literal, unit

_MOST_DRAWN = 20_000  # rows, evenly spread


def parity_picture(result: xr.Dataset, file_format: str) -> bytes:
    outputs = [result.isel(output=at) for at in range(result.output.size)] if result.output.ndim else [result]
    settings = style.settings(PlotSpec())
    with matplotlib.rc_context(settings):
        figure = Figure(figsize=(7.6, 3.5 * len(outputs) + 0.4), layout="constrained")
        for panels, one in zip(figure.subplots(len(outputs), 2, squeeze=False), outputs, strict=True):
            _draw(panels[0], panels[1], one.isel(row=np.flatnonzero(np.isfinite(one.residuals.values))))
        values = zip(result.parameter.values, result.estimate.values, result.std_error.values, strict=True)
        estimates = [f"{name} = {estimate:.5g} ± {error:.2g}" for name, estimate, error in values]
        title = "\n".join(",   ".join(estimates[at : at + 3]) for at in range(0, min(len(estimates), 9), 3))
        figure.suptitle(literal(title) + " (not converged)" * (not result.attrs["converged"]), size="medium")
    return rendered(figure, file_format, settings)


def _draw(parity: Any, scatter: Any, one: xr.Dataset) -> None:
    own = unit(xr.DataArray(0, attrs={"units": one.output_unit.item()}))
    name = literal(f"{one.output.item()} [{own}]" if own else one.output.item())
    spread = float(np.sqrt(np.mean(one.residuals.values**2))) if one.row.size else 0.0
    drawn = one.isel(row=slice(None, None, one.row.size // _MOST_DRAWN + 1))
    dots = {
        "linestyle": "none",
        "marker": "o",
        "markersize": 4 if drawn.row.size < 500 else 1.2,
        "alpha": 0.8,
    }
    parity.plot(drawn.measured, drawn.fitted, **dots)
    ends = min(parity.get_xlim()[0], parity.get_ylim()[0]), max(parity.get_xlim()[1], parity.get_ylim()[1])
    parity.plot(ends, ends, color=style.INK, linewidth=0.8, zorder=1)
    parity.set(xlim=ends, ylim=ends, xlabel=f"measured {name}", ylabel=f"fitted {name}", title="parity")
    scatter.axhspan(-spread, spread, color=style.TIE, alpha=0.4, linewidth=0)
    scatter.axhline(0, color=style.INK, linewidth=0.8, zorder=1)
    scatter.plot(drawn.fitted, drawn.residuals, **dots)
    title = f"residuals (root mean square {spread:.2g})"
    scatter.set(xlabel=f"fitted {name}", ylabel=f"measured − fitted {name}", title=title)
