"""How the chance of elimination depends on the infections that are brought in from elsewhere."""

import numpy as np

from malariafit.interventions.future import Future
from malariafit.interventions.projected import EliminationChance
from malariafit.interventions.projection import Projection
from malariafit.interventions.scenarios import BASELINE

UNIT = "per person-year"  # of a model's importation, if rates per 10,000 people are to be put into it


def chances_by_importation(future: Future, projection: Projection) -> list[EliminationChance]:
    """For no change and the main scenarios, at each of the plan's rates. Empty for a model with no importation."""
    plan, model = projection.plan, future.place.model
    assert model.fitting
    importation = model.importation
    if importation is None or model.parameters[importation].unit != UNIT:
        return []
    edges, chances = plan.edges(), []
    for name in (BASELINE, *plan.main_among(projection.outcomes)):
        outcome = projection.outcomes[name]
        # More importation cannot end malaria where less has not, so only the draws that ended it are solved again.
        ended = np.arange(len(future)) if outcome.imports else np.flatnonzero(outcome.below.any(axis=1))
        for per_10000 in sorted({0.0, *plan.imported_per_10000}):
            if len(ended) and (per_10000 or outcome.imports):
                changes = {parameter: course[ended] for parameter, course in outcome.changes.items()}
                changes[importation] = np.full((len(ended), len(edges) - 1), per_10000 / 10_000)
                cases = future.of_draws(ended).solve(edges, changes)[model.fitting.onset]
                ended = ended[(cases < projection.threshold).any(axis=1)]
            chances.append(EliminationChance(scenario=name, per_10000=per_10000, probability=len(ended) / len(future)))
    return chances
