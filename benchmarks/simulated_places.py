"""Places that are drawn from `griffin`'s prior, and surveyed."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from measuring import Result

from malariafit.base.files import csv_bytes, write_files
from malariafit.base.parallel import generator
from malariafit.inference.pooling.borrowing import ScoreColumns
from malariafit.inference.problem import Problem
from malariafit.study.batches.batch_places import BatchPlaces

BATCH = "many"
ENTRY = {"data": "data", "model": "griffin", "observed": ["prevalence"]}


def simulate(study: Path, places: list[str], years: Sequence[int], examined: int, in_common: float = 0) -> Result:
    """Write the surveys of the study's batch, and return each place's true R0 in the last year.

    `in_common` is the share of the prior's variance in R0's level, drift and steps that all places have in common.
    """

    def write(shares: np.ndarray) -> None:
        rows = [
            {"place": place, "year": year, "prevalence_percent": 100 * share, "examined": examined}
            for place, own_shares in zip(places, shares, strict=True)
            for year, share in zip(years, own_shares, strict=True)
        ]
        people = ({"place": row["place"], "year": row["year"], "population": 10**6} for row in rows)
        write_files({study / "data/surveys.csv": csv_bytes(rows), study / "data/population.csv": csv_bytes(people)})

    write(np.full((len(places), len(years)), 0.2))
    batch, random = BatchPlaces(study, BATCH), generator(0, "simulated places")
    problem = Problem(batch.prepared(places[0])[0])
    posterior, scores = problem.posterior(), problem.prior.draw(len(places), random)
    shareable = ScoreColumns.of(problem).shareable
    common = generator(0, "what places have in common").standard_normal(len(shareable))
    scores[:, shareable] = np.sqrt(in_common) * common + np.sqrt(1 - in_common) * scores[:, shareable]
    surveyed = ~np.isnan(problem.inputs.values_of("prevalence"))
    write(posterior.simulate(posterior.predict(scores), random)["prevalence"][:, surveyed])
    return dict(zip(places, problem.r0_by_year(problem.prior.values(scores))[:, -1], strict=True))
