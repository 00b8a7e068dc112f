"""Sobol indices of R0 and of cases, over stated ranges of the model's own parameters and its scale."""

from typing import Any

import numpy as np
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample

from malariafit.dynamics.solver import STRIDE
from malariafit.interventions.future import Future
from malariafit.interventions.scenarios import Plan

SOLVER_TOLERANCE = 1e-3  # below the indices' own sampling error
INDICES = {"first_order": "S1", "first_order_error": "S1_conf", "total": "ST", "total_error": "ST_conf"}


def ranges_around(future: Future, spread: float) -> tuple[dict[str, float], dict[str, list[float]]]:
    """The posterior medians, with the scale that gives the median R0, and the range of each that can vary."""
    place = future.place
    centre = {name: float(np.median(values)) for name, values in future.fitted.items()}
    centre[place.scale] = float(place.scale_for(centre, np.median(future.r0({}))))
    ranges = {}
    for name, value in centre.items():
        low, high = sorted([value * (1 - spread), value * (1 + spread)])
        if parameter := place.model.parameters.get(name):
            low, high = np.clip([low, high], parameter.minimum, parameter.maximum)
        if low < high:
            ranges[name] = [low, high]
    return centre, ranges


def sobol_indices(future: Future, plan: Plan, seed: int) -> dict[str, Any]:
    """Each sample is another place, not an intervention: its mosquito births suit its own parameters."""
    centre, ranges = ranges_around(future, plan.sensitivity.spread)
    problem = {"num_vars": len(ranges), "names": list(ranges), "bounds": list(ranges.values())}
    points = sample(problem, plan.sensitivity.samples, calc_second_order=False, seed=seed)
    start = {name: values.mean() for name, values in future.state.items()}
    values = {name: np.full(len(points), value) for name, value in (start | centre).items()}
    values |= dict(zip(ranges, points.T, strict=True))
    varied = Future(
        future.place, {name: values[name] for name in future.fitted}, {state: values[state] for state in start}
    )
    flows, error = varied.project(np.arange(plan.years + 1), {"sensitivity": {}}, SOLVER_TOLERANCE, STRIDE)
    assert future.place.model.fitting
    outputs = {"r0": varied.r0({}), "cases": flows["sensitivity"][future.place.model.fitting.onset][:, -1]}
    indices = {}
    for output, results in outputs.items():
        found = analyze(problem, results, calc_second_order=False, num_resamples=50, seed=seed)
        indices[output] = {
            name: {key: found[theirs][row] for key, theirs in INDICES.items()} for row, name in enumerate(ranges)
        }
    return {
        "spread": plan.sensitivity.spread,
        "solves": len(points),
        "solver_error": error,
        "ranges": ranges,
        "not_varied": [name for name in centre if name not in ranges],
        "share_with_r0_below_1": (outputs["r0"] < 1).mean(),
        "indices": indices,
    }
