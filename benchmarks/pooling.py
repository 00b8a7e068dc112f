"""Whether pooling finds the districts of made-up countries, and how its cost grows with their number. Takes all cores.

The study is kept in the cache folder, so a run resumes.
"""

import os
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
import pandas
from measuring import Result
from scipy import special
from simulated_country import COUNTRIES, YEARS, estimates, new_study, simulate

from malariafit.base.files import cache_folder
from malariafit.inference.pooling.joint_surveys import SurveyTerms
from malariafit.inference.summaries.prediction import survey_settings
from malariafit.study.batches.batch import BatchRun
from malariafit.study.batches.batch_pooling import Pool, totals_of
from malariafit.study.batches.batch_surveys import BatchSurveys
from malariafit.study.batches.place_files import place_jobs
from malariafit.study.stages import FOR_PLACES

LIBRARIES = ()
DISTRICTS, DOUBLED, FEW, TIMES, TIMED = 30, 3, 26, 10, 3
SCALES = {"prevalence": special.logit, "r0": np.log}


def cpu_seconds(work: Callable[[], object]) -> float:
    start = sum(os.times()[:2])
    work()
    return sum(os.times()[:2]) - start


def accuracy(run: BatchRun, truth: pandas.DataFrame) -> Result:
    fitted, result = estimates(run.job.root, run.batch.name), {}
    for quantity, scale in SCALES.items():
        rows, true = fitted.loc[quantity], truth[quantity]
        result[quantity] = {
            "inside": ((rows["q025"] <= true) & (true <= rows["q975"])).mean(),
            "error": (scale(rows["median"]) - scale(true)).abs().mean(),
        }
    logits = special.logit(truth["prevalence"])
    return result | {
        "true_prevalence": [truth["prevalence"].min(), truth["prevalence"].max()],
        "error_of_the_mean": (logits - special.logit(truth["prevalence"].mean())).abs().mean(),
        "converged": sum(row["status"] == "converged" for row in run.ranking.rows),
        "refitted": sum(row["pooling"] == "refitted" for row in run.ranking.rows),
    }


def of_one_place(run: BatchRun) -> float:
    """The CPU time of all that a place does apart from the others: its fit, its checks and its pooled results."""
    jobs = []
    for place in list(run.results)[:TIMED]:
        jobs += place_jobs(run.job.root, run.folder_of(place), [*FOR_PLACES, "evidence"])
        jobs += place_jobs(run.job.root, run.folder_of(place, pooled=True), ["pool"])
    return sum(cpu_seconds(job.execute) for job in jobs) / TIMED


def of_all_together(run: BatchRun, copies: int) -> Result:
    """The CPU time of what needs every place at once, with so many copies of each of a few places."""
    names = {f"{place} {copy}": place for place in sorted(run.results)[:FEW] for copy in range(copies)}
    surveys = BatchSurveys(run.batch, {place: result.inputs for place, result in run.results.items()}).used
    surveys = [x._replace(people={name: x.people[place] for name, place in names.items()}) for x in surveys]
    terms = SurveyTerms.of(surveys, sorted(names), YEARS, survey_settings(run.results[next(iter(run.results))].inputs))
    pools = []

    def together() -> None:
        pools.append(Pool(run.job, {name: run.folder_of(place) for name, place in names.items()}, True, terms))
        for _ in pools[0].cavities():
            pass
        results = {name: run.results[place] for name, place in names.items()}
        totals_of(
            run.job, results, {name: run.folder_of(x, pooled=True) for name, x in names.items()}, pools[0].sharing
        )

    return {"places": len(names), "seconds": cpu_seconds(together), "converged": pools[0].sharing.converged}


def measure(quick: bool) -> Result:
    study, districts = cache_folder() / "benchmarks" / f"pooling{'-quick' * quick}", 3 if quick else DISTRICTS
    new_study(study, list(COUNTRIES))
    trials = []
    for country, doubled in product(COUNTRIES, (0, DOUBLED)):
        truth, run = simulate(study, country, districts, doubled), BatchRun(study, country)
        run.execute()
        trials.append({"country": country, "doubled": doubled} | accuracy(run, truth))
        print(trials[-1], flush=True)
    sizes = list(map(partial(of_all_together, run), (1, TIMES)))
    return {"districts": districts, "trials": trials, "together": sizes, "seconds_a_place": of_one_place(run)}
