"""How the chance of elimination depends on the infections that are brought in from elsewhere."""

from functools import partial

import numpy as np

from malariafit.base.parallel import Mapper
from malariafit.interventions.future import Future
from malariafit.interventions.projected import EliminationChance
from malariafit.interventions.projection import Projection
from malariafit.interventions.scenarios import BASELINE

UNIT = "per person-year"  # of a model's importation, if rates per 10,000 people are to be put into it


def chances_by_importation(future: Future, projection: Projection, mapper: Mapper = map) -> list[EliminationChance]:
    """The chance of elimination at each of the plan's rates of importation, for no change and the main scenarios.

    The list is empty for a model with no importation.
    """
    model = future.place.model
    if model.importation is None or model.parameters[model.importation].unit != UNIT:
        return []
    names = (BASELINE, *projection.plan.main_among(projection.outcomes))
    return [chance for chances in mapper(partial(_chances, projection), names) for chance in chances]


def _chances(projection: Projection, scenario: str) -> list[EliminationChance]:
    future, edges = projection.delivery.future, projection.delivery.edges
    model, outcome = future.place.model, projection.outcomes[scenario]
    assert model.fitting and model.importation
    # More importation cannot end malaria where less has not, so only the draws that ended it are solved again.
    ended = np.arange(len(future)) if outcome.imports else np.flatnonzero(outcome.below.any(axis=1))
    chances = []
    for per_10000 in sorted({0.0, *projection.plan.imported_per_10000}):
        if len(ended) and (per_10000 or outcome.imports):
            changes = {parameter: course[ended] for parameter, course in outcome.changes.items()}
            changes[model.importation] = np.full((len(ended), len(edges) - 1), per_10000 / 10_000)
            cases = future.of_draws(ended).solve(edges, changes)[model.fitting.onset]
            ended = ended[(cases < projection.threshold).any(axis=1)]
        chances.append(EliminationChance(scenario=scenario, per_10000=per_10000, probability=len(ended) / len(future)))
    return chances
