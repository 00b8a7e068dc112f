"""Profile likelihoods, by lmfit.

A quantity is held at each of a row of values while all else is refitted. Its own prior is left out. The other
priors stay in as penalties: without them, counts fix only a product of rates, and every profile is flat.
"""

from functools import partial
from typing import Any

import numpy as np

from malariafit.base.parallel import Mapper
from malariafit.checks.findings import Finding, finding, naming
from malariafit.checks.scales import Scale, end_years, scales
from malariafit.inference.fit import Fit
from malariafit.inference.least_squares import BOUND, ROUGH, UNSOLVABLE, minimise, residual_function
from malariafit.inference.posterior import Posterior

THRESHOLD = 3.84  # the 95% point of chi-square with one degree of freedom
REACH = 3.0  # prior standard deviations
RISE = 1.0  # that a step aims at
MOST_TRIES = 24  # on each side
SHAPES = {
    (True, True): "bounded",
    (True, False): "one-sided: bounded below only",
    (False, True): "one-sided: bounded above only",
    (False, False): "flat",
}
UNFINISHED = "unfinished: the model could not be fitted across the range"


def _side(posterior: Posterior, scale: Scale, start: np.ndarray, step: float) -> tuple[dict, bool]:
    """-2 log likelihood by own score, going one way from `start`; and whether it passed the threshold or the reach."""

    def other_priors(scores: np.ndarray) -> np.ndarray:
        weights = scale.weights(scores)
        return scores - weights * ((scores * weights).sum(axis=1) / np.square(weights).sum(axis=1))[:, None]

    residuals = residual_function(posterior, other_priors)

    def refit(own: float, guesses: np.ndarray) -> tuple[float, np.ndarray]:
        def held(points: np.ndarray) -> np.ndarray:
            scores = np.insert(points, scale.column, 0, axis=1)
            scores[:, scale.column] = (own - scale.own_score(scores)) * scale.spread
            return residuals(scores)

        squares = np.nan_to_num(np.square(held(guesses)).sum(axis=1), nan=np.inf)
        optimum = minimise(held, guesses[squares.argmin()], most_evaluations=100, tolerance=ROUGH)
        if not optimum.success:  # it may only have run out of evaluations
            optimum = minimise(held, optimum.scores, most_evaluations=300, tolerance=ROUGH)
        return optimum.squares if optimum.success else 2 * UNSOLVABLE, optimum.scores

    own, sign, slope = float(scale.own_score(start[None])[0]), np.sign(step), np.zeros(len(start) - 1)
    edge = sign * max(REACH, min(sign * own + 1, BOUND))
    height, rest = refit(own, np.delete(start, scale.column)[None])
    heights = {own: height}
    for _ in range(MOST_TRIES):
        target = edge if sign * (own + step - edge) > 0 else own + step
        step = target - own
        new_height, new_rest = refit(target, np.array([rest, rest + slope * step]))
        change = new_height - height
        if change > 4 * RISE or new_height > UNSOLVABLE:  # too steep to trust the warm start, or to interpolate
            step /= 3
            continue
        own, height, rest, slope = target, new_height, new_rest, (new_rest - rest) / step
        heights[own] = height
        if own == edge or height - min(heights.values()) > THRESHOLD + 1:
            return heights, True
        step = sign * min(abs(step) * np.clip(RISE / (abs(change) + 1e-9), 0.5, 2), 1.5)
    return heights, False


def profile(posterior: Posterior, optimum: np.ndarray, scale: Scale, step: float) -> dict[str, Any]:
    """The profile likelihood of one quantity.

    `step` is the first, in prior standard deviations. An end of the 95% interval is None where it is open.
    """
    (below, done_below), (above, done_above) = (_side(posterior, scale, optimum, move) for move in (-step, step))
    own, heights = np.array(sorted((below | above).items())).T
    rise, best = heights - heights.min(), int(heights.argmin())
    inside = np.flatnonzero(rise <= THRESHOLD)

    def end(inner: int, outer: int) -> float | None:
        if not 0 <= outer < len(own):
            return None
        pair = [inner, outer]  # the root of a rise is nearly straight
        return float(scale.value_at(np.interp(np.sqrt(THRESHOLD), np.sqrt(rise[pair]), own[pair])))

    lower, upper = end(inside[0], inside[0] - 1), end(inside[-1], inside[-1] + 1)
    finished = (done_below or lower is not None) and (done_above or upper is not None)
    return {
        "shape": SHAPES[lower is not None, upper is not None] if finished else UNFINISHED,
        "best": scale.value_at(own[best]),
        "lower": lower,
        "upper": upper,
        "unit": scale.unit,
        "values": scale.value_at(own),
        "rise": rise,
    }


def profiles(fit: Fit, optimum: np.ndarray, mapper: Mapper = map) -> tuple[dict[str, Any], Finding]:
    """The profile likelihoods of R0 in the end years, and of each free parameter of the model."""
    problem, known = fit.problem, scales(fit.problem)
    r0 = [f"{problem.walk}_{year}" for year in end_years(problem)]
    names = r0 + [name for name in problem.prior.names if name in fit.inputs.model.parameters]
    chosen = [known[name] for name in names]
    steps = [max(scale.own_score(fit.sample.flat).std() / 2, 1e-4) for scale in chosen]
    by_name = dict(zip(names, mapper(partial(profile, fit.posterior, optimum), chosen, steps), strict=True))
    shapes = {
        shape: [name for name in names if by_name[name]["shape"] == shape] for shape in (*SHAPES.values(), UNFINISHED)
    }
    apart = [
        name
        for name, ends in by_name.items()
        if not (ends["lower"] or -np.inf) <= np.median(fit.quantities[name]) <= (ends["upper"] or np.inf)
    ]
    return by_name, finding(
        "profiles",
        not (shapes[UNFINISHED] or apart) and not set(r0) & set(shapes["flat"]),
        *(naming(f"For {{}}, the profile likelihood is {shape}.", these) for shape, these in shapes.items()),
        naming(
            "The posterior median of {} lies outside the profile's interval: a profile follows the single best fit, "
            "while the posterior also counts how many fits are nearly as good. So the priors' widths decide its level.",
            apart,
        ),
    )
