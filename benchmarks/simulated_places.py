"""Places that are drawn from `griffin`'s prior, and surveyed."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from measuring import Result

from malariafit.base.files import csv_bytes, write_files
from malariafit.base.parallel import generator
from malariafit.inference.problem import Problem
from malariafit.study.batches.batch_places import BatchPlaces

BATCH = "many"
ENTRY = {"data": "data", "model": "griffin", "observed": ["prevalence"]}


def simulate(study: Path, places: list[str], years: Sequence[int], examined: int) -> Result:
    """Write the surveys of the study's batch, and return each place's true R0 in the last year."""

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
    surveyed = ~np.isnan(problem.inputs.values_of("prevalence"))
    write(posterior.simulate(posterior.predict(scores), random)["prevalence"][:, surveyed])
    return dict(zip(places, problem.r0_by_year(problem.prior.values(scores))[:, -1], strict=True))
