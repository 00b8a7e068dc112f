"""Sobol indices of R0 and of cases, over stated ranges of the model's own parameters and its scale."""

from dataclasses import replace
from typing import Any

import numpy as np
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample

from malariafit.interventions.future import Future
from malariafit.interventions.scenarios import Plan
from malariafit.solvers.arrays import Arrays

INDICES = {"first_order": "S1", "first_order_error": "S1_conf", "total": "ST", "total_error": "ST_conf"}
MOST_VARIED = 10  # parameters of a model with strata, whose solves are slow


def ranges_around(future: Future, spread: float) -> tuple[dict[str, float], dict[str, list[float]]]:
    """The posterior medians, with the scale that gives the median R0, and the range of each that can vary."""
    place = future.place
    centre = {name: float(np.median(values)) for name, values in future.fitted.items()}
    centre[place.scale] = future.scale_for(centre, float(np.median(future.r0({}))))
    ranges = {}
    for name, value in centre.items():
        low, high = sorted([value * (1 - spread), value * (1 + spread)])
        if parameter := place.model.parameters.get(name):
            low, high = np.clip([low, high], parameter.minimum, parameter.maximum)
        if low < high:
            ranges[name] = [low, high]
    return centre, ranges


def _outputs(future: Future, years: int, centre: dict[str, float], points: Arrays) -> tuple[Arrays, float]:
    """R0 and the last year's cases at each point, and the solver's error.

    Each point is another place, not an intervention: its mosquito births suit its own parameters.
    """
    count, fitting = len(next(iter(points.values()))), future.place.model.fitting
    assert fitting
    start = {name: values.mean(axis=0) for name, values in future.state.items()}
    values = {name: np.full((count, *np.shape(value)), value) for name, value in (start | centre).items()} | points
    fitted, state = ({name: values[name] for name in names} for names in (future.fitted, start))
    varied = replace(future, fitted=fitted, state=state)
    flows, error = varied.project(np.arange(years + 1), {"sensitivity": {}}, rough=True)
    return {"r0": varied.r0({}), "cases": flows["sensitivity"][fitting.onset][:, -1]}, error


def _strongest(future: Future, years: int, centre: dict[str, float], ranges: dict[str, list[float]]) -> list[str]:
    """The parameters, ranked by how far each alone moves R0 or cases from one end of its range to the other."""
    points = {name: np.full((len(ranges), 2), centre[name]) for name in ranges}
    for row, name in enumerate(ranges):
        points[name][row] = ranges[name]
    outputs, _ = _outputs(future, years, centre, {name: ends.ravel() for name, ends in points.items()})
    swings = [np.abs(at_ends[1::2] - at_ends[::2]) for at_ends in outputs.values()]
    effects = np.max([swing / (swing.max() or 1) for swing in swings], axis=0)
    return [list(ranges)[row] for row in np.argsort(-effects, kind="stable")]


def sobol_indices(future: Future, plan: Plan, seed: int) -> dict[str, Any]:
    centre, ranges = ranges_around(future, plan.sensitivity.spread)
    weaker = []
    if future.place.model.strata and len(ranges) > MOST_VARIED:
        weaker = _strongest(future, plan.years, centre, ranges)[MOST_VARIED:]
        ranges = {name: ends for name, ends in ranges.items() if name not in weaker}
    problem = {"num_vars": len(ranges), "names": list(ranges), "bounds": list(ranges.values())}
    points = sample(problem, plan.sensitivity.samples, calc_second_order=False, seed=seed)
    outputs, error = _outputs(future, plan.years, centre, dict(zip(ranges, points.T, strict=True)))
    indices = {}
    for output, at_points in outputs.items():
        estimates = analyze(problem, at_points, calc_second_order=False, num_resamples=50, seed=seed)
        indices[output] = {
            name: {key: estimates[theirs][row] for key, theirs in INDICES.items()} for row, name in enumerate(ranges)
        }
    return {
        "spread": plan.sensitivity.spread,
        "solves": len(points),
        "solver_error": error,
        "ranges": ranges,
        "not_varied": [name for name in centre if name not in ranges],
        "screened_out": weaker,
        "share_with_r0_below_1": (outputs["r0"] < 1).mean(),
        "indices": indices,
    }
