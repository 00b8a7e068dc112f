"""What pooling 261 places costs, beside fitting them. It takes all cores.

The places are simulated to be like Ghana's old regions, in their surveys and in how much they have in common.
"""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from measuring import ROOT, Result, write_config
from simulated_places import BATCH, ENTRY, simulate
from threadpoolctl import threadpool_limits

from malariafit.base.executor import Executor, Processes
from malariafit.study.batches.batch import Tally, stored_result
from malariafit.study.batches.batch_config import BATCHES
from malariafit.study.batches.batch_places import BatchPlaces, folder_name
from malariafit.study.batches.batch_pooling import Pool
from malariafit.study.batches.place_files import FIT, PlaceTask, place_jobs, run_tasks
from malariafit.study.stages import CAVITY, FOR_PLACES

LIBRARIES = ()
PLACES, SURVEYS, EXAMINED, IN_COMMON = 261, (2014, 2016, 2019, 2022), 300, 0.65


def run_all(executor: Executor, study: Path, tasks: Iterable[PlaceTask], count: int) -> None:
    tally = Tally(count)

    def ended(task: PlaceTask, problem: str, _kept: bool) -> None:
        if problem:
            raise RuntimeError(f"{task.place}: {problem}")
        tally.note(task.place, task.stages[-1])

    with executor:
        run_tasks(executor, study, tasks, ended, force=True)


def measure(quick: bool) -> Result:
    seconds: dict[str, float] = {}

    @contextmanager
    def timing(part: str) -> Iterator[None]:
        """The CPU time of this process, and of the workers that end meanwhile."""
        start = sum(os.times()[:4])
        yield
        seconds[part] = sum(os.times()[:4]) - start

    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        study, places = Path(scratch), [f"Place {number:03}" for number in range(2 if quick else PLACES)]
        shutil.copytree(ROOT / "configs", study / "configs")
        write_config(study / BATCHES, {"batches": {BATCH: ENTRY}})
        truth = simulate(study, places, SURVEYS, EXAMINED, IN_COMMON)
        batch = BatchPlaces(study, BATCH)
        folders = {place: f"{BATCH}/places/{folder_name(place)}" for place in places}
        pooled = {place: f"{folder}/pooled" for place, folder in folders.items()}

        def fitting(place: str) -> PlaceTask:
            return PlaceTask(place, folders[place], FOR_PLACES, {"inputs.json": batch.prepared(place)[0].as_bytes()})

        def pooling(place: str) -> PlaceTask:
            return PlaceTask(place, pooled[place], ("pool",), {CAVITY: pool.cavity_bytes(place)}, FIT)

        run_all(Executor(), study, [fitting(places[0])], 1)  # which loads the libraries and the kernels
        with timing("fitting"):
            run_all(Processes(), study, map(fitting, places), len(places))
        with timing("each place's evidence"):
            for folder in folders.values():  # a batch does this in the task of the fit, so no file travels for it
                place_jobs(study, folder, ["evidence"])[0].execute()
        with timing("what they share"):
            pool = Pool(batch.job, folders)
        with timing("each place's pooled results"):
            run_all(Processes(), study, map(pooling, places), len(places))
        results = {place: stored_result(batch.job, folders[place], pooled[place]) for place in places}
        with timing("totals"):
            pool.totals(results, pooled)
    assert pool.sharing
    summaries = {place: result.summary for place, result in results.items()}
    last = {place: summary["r0"][str(SURVEYS[-1])] for place, summary in summaries.items()}
    return {
        "places": len(places),
        "surveys": len(SURVEYS),
        "examined": EXAMINED,
        "in_common": IN_COMMON,
        "sharing": pool.sharing.summary(),
        "refitted": sum(summary["pooling"]["method"] == "refitted" for summary in summaries.values()),
        "converged": sum(summary["diagnostics"]["converged"] for summary in summaries.values()),
        "covered": sum(r0["q025"] <= truth[place] <= r0["q975"] for place, r0 in last.items()),
        "fitting_seconds": seconds.pop("fitting"),
        "pooling_seconds": dict(sorted(seconds.items(), key=lambda item: -item[1])),
    }
