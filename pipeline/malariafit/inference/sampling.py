"""Sampling a posterior in independent ensembles until they agree."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from malariafit.base.parallel import Mapper, generator
from malariafit.dynamics.solver import Arrays
from malariafit.inference.analysis import Sampling
from malariafit.inference.coordinates import Coordinates
from malariafit.inference.diagnostics import convergence, diagnose
from malariafit.inference.ensemble import KEPT_STEPS, advance, warm_up
from malariafit.inference.posterior import Posterior
from malariafit.inference.samples import Sample, spread_over

FIRST_STEPS = 256
RECHECKED_DRAWS = 24
Progress = Callable[[str, float], None]  # what is going on, and the share done


def sample(
    coordinates: Coordinates,
    optimum: np.ndarray,
    quantities: Callable[[np.ndarray], Arrays],
    settings: Sampling,
    seed: object,
    mapper: Mapper = map,
    progress: Progress = lambda *_: None,
) -> Sample:
    """Run windows of doubling length until one converges, or until the limit. Only that window's draws are kept.

    Each ensemble's random stream comes from `seed` and its number, so `mapper` cannot change the draws.
    """
    walkers = max(settings.walkers, 4 * len(optimum))
    streams = [generator(0, seed, "ensemble", number) for number in range(settings.ensembles)]
    progress("warming up", 0)
    ensembles = list(mapper(partial(warm_up, coordinates, optimum, walkers), streams))
    posterior = _refined(coordinates, np.concatenate([ensemble.state.coords for ensemble in ensembles]))
    ensembles = [replace(ensemble, coordinates=replace(coordinates, posterior=posterior)) for ensemble in ensembles]
    shape = (len(ensembles), walkers, KEPT_STEPS)
    steps = min(FIRST_STEPS, settings.most_steps // KEPT_STEPS * KEPT_STEPS)
    while True:
        ensembles = list(mapper(partial(advance, steps=steps), ensembles))
        scores = coordinates.to_scores(np.reshape([ensemble.points for ensemble in ensembles], (-1, len(optimum))))[0]
        last = 2 * steps > settings.most_steps
        found = _judge(quantities(scores), shape, settings.effective_draws, last)
        progress(f"{steps} steps, R-hat {found['r_hat_max']:.3f}", found["ess_min"] / settings.effective_draws)
        if found["converged"] or last:
            break
        steps *= 2
    found |= {
        "steps": steps,
        "stride": posterior.stride,
        "solver_failures": sum(ensemble.solver_failures for ensemble in ensembles),
        "solver_error": solver_error(posterior, spread_over(scores, RECHECKED_DRAWS)),
    }
    found["converged"] &= found["solver_failures"] == 0 and found["solver_error"] <= posterior.tolerance
    return Sample(scores.reshape(*shape, -1), found)


def _judge(quantities: Arrays, shape: tuple[int, ...], effective_draws: int, last: bool) -> dict[str, Any]:
    """Diagnostics of every quantity, cut short by the first that fails unless this round is the last."""
    found = {}
    for name, draws in quantities.items():
        found[name] = diagnose(draws.reshape(shape))
        if not (last or convergence(found, effective_draws)["converged"]):
            break
    return convergence(found, effective_draws) | {"quantities": found}


def _refined(coordinates: Coordinates, points: np.ndarray) -> Posterior:
    """The posterior with steps short enough that its error at these points is well within the tolerance."""
    posterior, scores = coordinates.posterior, coordinates.to_scores(points)[0]
    for _ in range(8):
        assert posterior.stride
        finer = replace(posterior, stride=posterior.stride / 2)
        if posterior.error(finer, scores) <= posterior.tolerance / 2:
            break
        posterior = replace(posterior, stride=posterior.stride / 1.5)
    return posterior


def solver_error(posterior: Posterior, scores: np.ndarray) -> float:
    """The largest error against SciPy's solver."""
    return posterior.error(replace(posterior, stride=None), scores)
