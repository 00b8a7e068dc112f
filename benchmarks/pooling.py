"""What pooling 261 places costs, beside fitting them.

Fitting so many would take too long. So Ghana's ten old regions are fitted, and their fits stand for all 261.
What the places do together runs at full size; what each does alone runs for the ten, and is scaled up.
"""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from measuring import ROOT, Result, one_core

from malariafit.base.executor import Executor
from malariafit.study.batch import stored_result
from malariafit.study.batch_places import BatchPlaces, folder_name
from malariafit.study.batch_pooling import Pool
from malariafit.study.place_files import FIT, PlaceTask, place_jobs, run_tasks
from malariafit.study.stages import FOR_PLACES

LIBRARIES = ()
BATCH, PLACES = "region_surveys", 261


def measure(quick: bool) -> Result:
    seconds: dict[str, float] = {}

    @contextmanager
    def timing(part: str, scale: float = 1) -> Iterator[None]:
        start = time.process_time()
        yield
        seconds[part] = scale * (time.process_time() - start)

    def ended(task: PlaceTask, problem: str, _kept: bool) -> None:
        if problem:
            raise RuntimeError(f"{task.place}: {problem}")

    with tempfile.TemporaryDirectory() as scratch, one_core():
        study = Path(scratch)
        for part in ("configs", "data"):
            shutil.copytree(ROOT / part, study / part)
        batch = BatchPlaces(study, BATCH)
        regions = batch.places[:2] if quick else batch.places
        folders = {region: f"{BATCH}/places/{folder_name(region)}" for region in regions}
        inputs = {region: batch.prepared(region)[0] for region in regions}
        scale = PLACES / len(regions)

        def fit(some: list[str]) -> None:
            tasks = (PlaceTask(x, folders[x], FOR_PLACES, {"inputs.json": inputs[x].as_bytes()}) for x in some)
            run_tasks(Executor(), study, tasks, ended, force=True)

        fit(regions[:1])  # which loads the libraries and the kernels
        with timing("fitting", scale):
            fit(regions)
        with timing("each place's evidence", scale):
            for folder in folders.values():  # a batch does this in the task of the fit, so no file travels for it
                place_jobs(study, folder, ["evidence"])[0].execute()
        stands_for = {f"Place {number:03}": regions[number % len(regions)] for number in range(PLACES)}
        with timing("what they share"):
            pool = Pool(batch.job, {place: folders[region] for place, region in stands_for.items()})
            lessons = {region: pool.lesson_bytes(place) for place, region in stands_for.items()}
        with timing("each place's pooled results", scale):
            tasks = (PlaceTask(x, f"{folders[x]}/pooled", ("pool",), {"lesson.npz": lessons[x]}, FIT) for x in regions)
            run_tasks(Executor(), study, tasks, ended)
        results = {region: stored_result(batch.job, folders[region], f"{folders[region]}/pooled") for region in regions}
        with timing("totals"):
            pool.totals(
                {place: results[region] for place, region in stands_for.items()},
                {place: f"{folders[region]}/pooled" for place, region in stands_for.items()},
            )
    return {
        "places": PLACES,
        "fitted": len(regions),
        "refitted": sum(result.summary["pooling"]["method"] == "refitted" for result in results.values()),
        "converged": bool(pool.sharing and pool.sharing.converged),
        "fitting_seconds": seconds.pop("fitting"),
        "pooling_seconds": dict(sorted(seconds.items(), key=lambda item: -item[1])),
    }
