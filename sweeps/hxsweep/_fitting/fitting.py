"""A fit from start to end: which rows count, how they are weighted, and how sure the result is."""

from __future__ import annotations

import itertools
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hxkernels._graph import Array
from hxkernels._graph.nodes import constant
from hxkernels._graph.reasons import reason_codes, reason_text
from hxsweep._declaring.doubts import doubt_lines, doubts_about
from hxsweep._declaring.model import IN_RANGE
from hxsweep._fitting.distributions import choose_lognormal
from hxsweep._fitting.problem import Problem
from hxsweep._fitting.residuals import Residuals, RowsProgram
from hxsweep._fitting.solving import Solution, inverse_of, solve
from hxsweep._messages.errors import InputError, InputWarning, count_text

_MOST_ROUNDS = 30
_MOST_NAMED = 12  # rows
_INSEPARABLE = 0.9999  # a correlation


@dataclass(frozen=True)
class Fit:
    """`fitted` and `used` have a line for each output. `left_out` marks rows, by the reason.

    `is_lognormal` and `nonlinearity` are as `choose_lognormal` gives them.
    """

    problem: Problem
    solution: Solution
    covariance: Array
    fitted: Array
    used: NDArray[np.bool_]
    left_out: Mapping[str, NDArray[np.bool_]]
    degrees_of_freedom: int
    is_lognormal: NDArray[np.bool_]
    nonlinearity: float

    @property
    def sum_of_squares(self) -> float:
        return self.solution.sum_of_squares

    @property
    def std_error(self) -> Array:
        return np.sqrt(self.covariance.diagonal())

    @property
    def correlation(self) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(self.covariance / np.outer(self.std_error, self.std_error))


@np.errstate(all="ignore")
def fitted(problem: Problem) -> Fit:
    left_out = dict(problem.left_out) | _without_sigma(problem)
    rows = np.flatnonzero(~np.logical_or.reduce([np.zeros(len(problem.rows), bool), *left_out.values()]))
    _check_count(problem, len(rows) * len(problem.outputs), left_out)
    residuals, estimate, solution = Residuals(problem, rows), problem.start, None
    # A row that has no answer at the first guess may have one at the estimate, and the weights may change.
    for round_ in range(_MOST_ROUNDS + 1):
        values, used = residuals.outputs_at(estimate)
        if solution is None:
            _check_count(
                problem,
                int(used.sum()),
                left_out | _unused(problem, rows, used, values, " at the first guess"),
            )
        sigma = _scatter(problem, residuals.measured, values, used, solution is None)
        is_steady = sigma is None or (
            residuals.sigma is not None and np.allclose(sigma, residuals.sigma, 1e-6, 0)
        )
        if solution and (round_ == _MOST_ROUNDS or (is_steady and not (used & ~residuals.used).any())):
            break
        residuals.used, residuals.sigma = used, residuals.sigma if sigma is None else sigma
        weighted = residuals.measured if residuals.sigma is None else residuals.measured / residuals.sigma
        solution = solve(residuals, estimate, problem.bounds, float(np.linalg.norm(weighted[used])))
        estimate = solution.estimate
    assert solution is not None
    if problem.uncertain_inputs:
        residuals(estimate)
        solution = solution._replace(converged=solution.converged and residuals.is_settled)
    if not np.isfinite(solution.triangle).all():
        raise InputError("the residuals overflow at the first guess; give one that is nearer")
    used = residuals.used
    left_out |= _unused(problem, rows, used, values)
    covariance, freedom = _covariance(problem, solution, int(used.sum()))
    least = solution.sum_of_squares
    variance = 1.0 if problem.sigma else least / max(freedom, 1)

    def chi_squared(parameters: Array) -> float:
        return float((np.sum(residuals(parameters)[-1] ** 2) - least) / variance)

    fit = Fit(
        problem,
        solution,
        covariance,
        _spread_out(values, rows, len(problem.rows), np.nan),
        _spread_out(used, rows, len(problem.rows), False),
        left_out,
        freedom,
        *choose_lognormal(chi_squared, estimate, covariance),
    )
    for message in (*_row_lines(problem, left_out), *_cautions(fit), *_doubts(problem, rows, estimate)):
        _warn(message)
    return fit


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=5)


def _spread_out(
    values: NDArray[np.generic], rows: NDArray[np.intp], length: int, filler: float
) -> NDArray[Any]:
    if len(rows) == length:
        return np.asarray(values)
    whole = np.full((len(values), length), filler)
    whole[:, rows] = values
    return whole


def _without_sigma(problem: Problem) -> dict[str, NDArray[np.bool_]]:
    readings = dict(zip(problem.outputs, problem.measured, strict=True))
    faults = {
        f"the sigma of {name} is empty or zero": ~(np.isfinite(sigma) & (sigma > 0))
        & np.isfinite(readings[name])
        if name in readings
        else ~np.isfinite(sigma) & np.isfinite(np.asarray(problem.inputs[name]))
        for name, sigma in problem.sigma.items()
    }
    return {text: rows for text, rows in faults.items() if rows.any()}


def _unused(
    problem: Problem, rows: NDArray[np.intp], used: NDArray[np.bool_], values: Array, when: str = ""
) -> dict[str, NDArray[np.bool_]]:
    """The rows in which a reading of an output does not count, by the reason."""
    found = {}
    for name, readings, counts, own in zip(problem.outputs, problem.measured, used, values, strict=True):
        places, own = rows[~counts], own[~counts]
        is_empty, codes = ~np.isfinite(readings[places]), np.where(np.isnan(own), reason_codes(own), 0)
        found[f"{name} is empty"] = places[is_empty]
        for code in np.unique(codes[~is_empty]):
            found[f"the model has no {name}{when}: {reason_text(code)}"] = places[~is_empty & (codes == code)]
    return {text: np.isin(np.arange(len(problem.rows)), each) for text, each in found.items() if len(each)}


def _row_lines(problem: Problem, left_out: Mapping[str, NDArray[np.bool_]]) -> Iterator[str]:
    for text, chosen in left_out.items():
        rows = problem.rows[chosen]
        listed = ", ".join(map(str, rows[:_MOST_NAMED]))
        more = f" and {len(rows) - _MOST_NAMED:,} more" * (len(rows) > _MOST_NAMED)
        yield f"{problem.source}, row{'s' * (len(rows) > 1)} {listed}{more}: left out, since {text}"


def _check_count(problem: Problem, count: int, left_out: Mapping[str, NDArray[np.bool_]]) -> None:
    if count < len(problem.parameters):
        kind = "row" if len(problem.outputs) == 1 else "reading"
        wanted = count_text(len(problem.parameters), "parameter")
        cause = f"{count_text(count, f'usable {kind}')}, fewer than the {wanted}"
        raise InputError("; ".join([f"the fit has {cause}", *_row_lines(problem, left_out)]))


def _scatter(
    problem: Problem, measured: Array, values: Array, used: NDArray[np.bool_], is_first: bool
) -> Array | None:
    """Without sigma, outputs that may be in different units are each weighted by their own scatter."""
    units = np.array([each.unit or f"<{name}>" for name, each in problem.outputs.items()])
    if problem.sigma or len(set(units)) == 1:
        return None
    sigma = np.ones((len(units), 1))
    for unit in set(units[used.any(axis=1)]):
        chosen = used & (units == unit)[:, None]
        readings, size = measured[chosen], np.abs(measured[chosen]).max() or 1.0
        scatter = (readings.std() or size) if is_first else np.sqrt(np.mean((readings - values[chosen]) ** 2))
        sigma[units == unit] = max(scatter, 1e-8 * size)  # exact readings must not drown the others
    return sigma


def _covariance(problem: Problem, solution: Solution, count: int) -> tuple[Array, int]:
    """And the degrees of freedom. A parameter that the data do not determine has an infinite variance."""
    names = problem.parameters
    is_idle = ~solution.triangle[:, :-1].any(axis=0)
    if is_idle.any():
        at = int(is_idle.argmax())
        raise InputError(
            f"in these rows nothing that was measured depends on the parameter {names[at]}, at "
            f"{names[at]} = {solution.estimate[at]:.6g}; give another first guess, or fix it"
        )
    covariance, groups, rank = inverse_of(solution.triangle)
    freedom = count - rank
    if not problem.sigma:
        covariance *= solution.sum_of_squares / freedom if freedom else np.nan
    for group in groups:
        covariance[group, :] = covariance[:, group] = np.nan
        covariance[group, group] = np.inf
        _warn(
            f"the data cannot tell {_listed([names[at] for at in group])} apart: only a combination of them "
            "is determined, so their estimates are arbitrary. Fix one, or add rows that separate them"
        )
    return covariance, freedom


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _cautions(fit: Fit) -> Iterator[str]:
    names, solution, freedom = fit.problem.parameters, fit.solution, fit.degrees_of_freedom
    if not solution.converged:
        yield "the fit has not converged, so its estimates are only the best so far; try another first guess"
    for at in np.flatnonzero(solution.on_bound):
        yield (
            f"{names[at]} lies on its bound of {solution.estimate[at].round(12):.6g}, and the data would "
            "take it further; the standard errors ignore the bound"
        )
    is_vague, correlation = fit.std_error > 0.5 * np.abs(solution.estimate), fit.correlation
    for a, b in itertools.combinations(range(len(names)), 2):
        if abs(correlation[a, b]) > _INSEPARABLE and (is_vague[a] or is_vague[b]):
            pair = f"{names[a]} and {names[b]}"
            yield f"the data can hardly tell {pair} apart: they correlate at {correlation[a, b]:.6f}"
    if not freedom and not fit.problem.sigma:
        yield "there are as many readings as parameters, so without sigma the standard errors are unknown"
    if freedom and fit.problem.sigma:
        from scipy.special import chdtrc

        if chdtrc(freedom, fit.sum_of_squares) < 1e-6:
            yield (
                f"the residuals are {np.sqrt(fit.sum_of_squares / freedom):.3g} times what sigma allows: the "
                "model does not fit or sigma is too small, and so are the standard errors"
            )


def _doubts(problem: Problem, rows: NDArray[np.intp], estimate: Array) -> Iterator[str]:
    if IN_RANGE in problem.model.output:
        known = [*problem.inputs, *problem.parameters]
        program = RowsProgram(
            problem, rows, lambda each: [doubts_about(problem.model, each, known) or constant(1.0)]
        )
        flags = program.run(estimate)[0]
        yield from doubt_lines(Counter(map(reason_text, reason_codes(flags[np.isnan(flags)]))))
