"""Malawi's scenarios against its fits, and the time to allocate a budget among its districts and among many more.

The fitted study is kept in the cache folder. Set BENCH_STUDY to use another in which `malariafit run malawi` has fitted
every district on this machine. It is only read.
"""

import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import MALARIAFIT, ROOT, Result, cpu_seconds, one_core, timed_command, write_config

from malariafit.base.files import cache_folder
from malariafit.base.settings import read_yaml
from malariafit.planning.prospects import Prospects
from malariafit.study.batches.batch_config import BATCHES
from malariafit.study.job import Job
from malariafit.study.running.timings import Timings
from malariafit.study.stored.stored_prospects import prospects_files, stored_prospects

LIBRARIES = ()
BATCH, MANY, BUDGET_A_HEAD = "malawi", 260, 2


def fitted_study(quick: bool) -> Path:
    if given := os.environ.get("BENCH_STUDY"):
        return Path(given)
    study = cache_folder() / "benchmarks" / f"plans{'-quick' * quick}"
    if f"batch@{BATCH}" not in Timings(study).seconds or not (study / "outputs").exists():
        shutil.rmtree(study, ignore_errors=True)  # a run that resumed would time only some of the fits
        for part in ("configs", "data"):
            shutil.copytree(ROOT / part, study / part)
        if quick:
            entry = read_yaml(ROOT / BATCHES)["batches"][BATCH] | {"places": ["Balaka", "Dedza"]}
            write_config(study / BATCHES, {"batches": {BATCH: entry}})
        timed_command([*MALARIAFIT, "stage", f"batch@{BATCH}"], study, dict(os.environ))
    return study


def multiplied(prospects: Prospects, count: int) -> Prospects:
    """Copies of the places, each with a size and a level of malaria of its own."""
    random = np.random.default_rng(0)
    rows = random.integers(len(prospects.places), size=count)
    sizes, levels = random.lognormal(0, 0.5, count), random.lognormal(0, 0.2, count)
    places = [
        prospects.places[row].model_copy(update={"place": f"{index}", "people": prospects.places[row].people * size})
        for index, (row, size) in enumerate(zip(rows, sizes, strict=True))
    ]
    return replace(
        prospects,
        places=places,
        episodes=prospects.episodes[:, rows] * (sizes * levels)[:, None],
        with_no_change=prospects.with_no_change[:, rows] * sizes * levels,
        reached=prospects.reached[rows] * sizes[:, None],
    )


def allocating(job: Job, prospects: Prospects) -> Result:
    job.write(prospects_files(prospects))
    budget = BUDGET_A_HEAD * sum(facts.people for facts in prospects.places)
    command = [*MALARIAFIT, "allocate", BATCH, "--budget", f"{budget:.0f}"]
    return {"places": len(prospects.places)} | timed_command(command, job.root, dict(os.environ))


def measure(quick: bool) -> Result:
    fitted = fitted_study(quick)
    with tempfile.TemporaryDirectory() as scratch, one_core():
        study = Path(scratch)
        shutil.copytree(ROOT / "configs", study / "configs")
        shutil.copytree(fitted / "outputs" / BATCH, study / "outputs" / BATCH)
        job = Job(study, "scenarios", BATCH, cores=1, brief=True)
        (seconds,) = cpu_seconds([job.execute], 1)
        prospects = stored_prospects(Job(study, "", BATCH))
        return {
            "fitting_seconds": Timings(fitted).seconds[f"batch@{BATCH}"],
            "scenarios_seconds": seconds,
            "packages": len(prospects.packages.contents),
            "draws": len(prospects.episodes),
            "budget_a_head": BUDGET_A_HEAD,
            "allocating": [allocating(job, each) for each in (prospects, multiplied(prospects, 30 if quick else MANY))],
        }
