"""Running the jobs that are out of date, side by side, each as soon as what it needs is there."""

import contextlib
import json
import os
import time
from collections.abc import Callable, Container
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial
from pathlib import Path

from malariafit.base.cores import available_cores
from malariafit.base.errors import UserError
from malariafit.base.executor import tune_process
from malariafit.base.files import cache_folder, digest, json_bytes, write_files
from malariafit.base.parallel import sharing_cores
from malariafit.base.terminal import tell, time_left
from malariafit.study.job import Job
from malariafit.study.plan import needs
from malariafit.study.preloading import preload
from malariafit.study.scaffold import keep_draws_out_of_git
from malariafit.study.stages import STAGES

STEADYING_SECONDS = 10  # counted at the expected pace, so that the first short jobs do not set the time left
QUIET_SECONDS = 15  # the longest time with no word of progress
YARDSTICK = "sample"  # the stage by whose time an analysis's others are guessed
CHECKS_OF_DATA = ("ingest", "audit")
FIRST_STAGES = (*CHECKS_OF_DATA, "series", "fit")


class Timings:
    """The processor time that each job last took. It is a fact about this machine, so it stays out of outputs/."""

    def __init__(self, root: Path) -> None:
        self._path = cache_folder() / f"timings_{digest(os.fsencode(root.resolve()))[:16]}.json"
        try:
            self.seconds = {name: float(value) for name, value in json.loads(self._path.read_bytes()).items()}
        except (OSError, ValueError, TypeError, AttributeError):
            self.seconds = {}

    def of(self, job: Job) -> float:
        """A job that has never run is judged by how long its analysis took to sample."""
        usual = STAGES[YARDSTICK].seconds
        weight = self.seconds.get(str(Job(job.root, YARDSTICK, job.analysis)), usual) / usual
        return max(self.seconds.get(str(job), weight * STAGES[job.stage].seconds), 0.01)

    def save(self) -> None:
        with contextlib.suppress(UserError):
            write_files({self._path: json_bytes(self.seconds)})


def _execute(job: Job) -> float:
    """Returns the processor time, with that of the job's own workers."""
    before = sum(os.times()[:4])
    job.execute()
    return sum(os.times()[:4]) - before


class Run:
    """Brings `jobs`, which are in order, up to date. Those named in `forced` run in any case.

    `after` is called with each job as it ends.
    """

    def __init__(
        self, jobs: list[Job], forced: Container[str] = (), after: Callable[[Job], None] = lambda job: None
    ) -> None:
        self.forced, self.after = forced, after
        self.waiting: list[Job] = []  # those that are stale, and those that may be by their turn
        for job in jobs:
            if any(needs(job, other) for other in self.waiting) or self._stale(job):
                self.waiting.append(job)
        self.running: dict[Future[float], tuple[Job, float]] = {}  # with the time of its start
        self.count, self.started, self.work_done = len(self.waiting), time.monotonic(), 0.0

    def execute(self) -> None:
        if not self.waiting:
            return
        root, self.cores = self.waiting[0].root, self.waiting[0].cores or available_cores()
        tune_process()
        keep_draws_out_of_git(root)
        self.timings = Timings(root)
        self._longest_first()
        # The first stages leave a core idle, on which this process loads what the workers of the rest will inherit.
        later = [job for job in self.waiting if job.stage not in FIRST_STAGES]
        # One analysis's first jobs follow each other, so one worker serves, and has to load everything only once.
        analyses = {job.analysis for job in self.waiting}
        self._work(FIRST_STAGES, min(self.cores, len(analyses)), meanwhile=partial(preload, later))
        self._work(STAGES, self.cores)

    def _work(self, stages: Container[str], workers: int, meanwhile: Callable[[], None] | None = None) -> None:
        # One job alone needs no other process, and shows its own progress.
        with sharing_cores(self.cores if self.count > 1 else 1, workers, meanwhile) as submit:
            while self.running or any(job.stage in stages for job in self.waiting):
                while len(self.running) < workers and (job := self._next(stages)):
                    self._say(f"Running {job}", job)
                    self.running[submit(_execute, job)] = job, time.monotonic()
                done = wait(self.running, QUIET_SECONDS, FIRST_COMPLETED).done
                if self.running and not done:
                    self._say(f"Still running {', '.join(str(job) for job, _ in self.running.values())}")
                for future in done:
                    job, _ = self.running.pop(future)
                    self.timings.seconds[str(job)] = future.result()
                    self.work_done += self.timings.of(job)
                    self.after(job)
                self.timings.save()

    def _stale(self, job: Job) -> bool:
        return str(job) in self.forced or bool(job.problems())

    def _longest_first(self) -> None:
        """The longest chains start first, after the checks of configs and data, so that mistakes show early."""
        chain: dict[str, float] = {}
        for job in reversed(self.waiting):
            later = [chain[str(other)] for other in self.waiting if needs(other, job)]
            chain[str(job)] = self.timings.of(job) + max(later, default=0)
        self.waiting.sort(key=lambda job: (job.stage not in CHECKS_OF_DATA, -chain[str(job)]))

    def _next(self, stages: Container[str]) -> Job | None:
        """The first job that is ready and stale. Those that prove fresh are dropped on the way."""
        while True:
            unfinished = self.waiting + [job for job, _ in self.running.values()]
            due = (job for job in self.waiting if job.stage in stages)
            job = next((job for job in due if not any(needs(job, other) for other in unfinished)), None)
            if job:
                self.waiting.remove(job)
            if job is None or self._stale(job):
                return job

    def _say(self, message: str, *starting: Job) -> None:
        """The time left is the work left, at this run's pace so far."""
        now = time.monotonic()
        under_way = sum(min(now - start, 0.9 * self.timings.of(job)) for job, start in self.running.values())
        jobs = [*starting, *self.waiting, *(job for job, _ in self.running.values())]
        elapsed = now - self.started + STEADYING_SECONDS
        pace = elapsed / (self.work_done + under_way + STEADYING_SECONDS * self.cores)
        left = (sum(map(self.timings.of, jobs)) - under_way) * pace
        tell(f"[{self.count - len(self.waiting)}/{self.count}] {message}{time_left(left)}")
