"""Running the jobs that are out of date, side by side, each as soon as what it needs is there."""

import os
import time
from collections.abc import Callable, Container
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace

from malariafit.base.cores import available_cores
from malariafit.base.executor import forks, give_memory_back, tune_process
from malariafit.base.parallel import sharing_cores
from malariafit.base.terminal import tell, time_left
from malariafit.study.dvc.scaffold import keep_draws_out_of_git
from malariafit.study.job import Job
from malariafit.study.plan import needs, with_their_needs, writing
from malariafit.study.running.precompiling import precompiling
from malariafit.study.running.timings import STEADYING_SECONDS, Timings
from malariafit.study.stages import DRAWS
from malariafit.study.stages.declaring import Scope

QUIET_SECONDS = 15  # the longest time with no word of progress


def _execute(job: Job) -> float:
    """Returns the processor time, with that of the job's own helpers."""
    before = sum(os.times()[:4])
    job.execute()
    give_memory_back()
    return sum(os.times()[:4]) - before


class Run:
    """Brings `jobs`, which are in order, up to date. Those named in `forced` run in any case.

    The `urgent` jobs, and all that they need, go first. `after` is called with each job as it ends.
    """

    def __init__(
        self,
        jobs: list[Job],
        forced: Container[str] = (),
        after: Callable[[Job], None] = lambda job: None,
        urgent: Container[str] = (),
    ) -> None:
        self.forced, self.after = forced, after
        self.waiting: list[Job] = []  # those that are stale, and those that may be by their turn
        for job in jobs:
            if any(needs(job, other) for other in self.waiting) or self._stale(job):
                self.waiting.append(job)
        self.urgent = with_their_needs([job for job in self.waiting if str(job) in urgent], self.waiting)
        self.running: dict[Future[float], tuple[Job, float]] = {}  # with the time of its start
        self.count, self.started, self.work_done = len(self.waiting), time.monotonic(), 0.0

    def execute(self) -> None:
        if not self.waiting:
            return
        root, self.cores = self.waiting[0].root, self.waiting[0].cores or available_cores()
        tune_process()
        keep_draws_out_of_git(root)
        self.timings = Timings(root)
        if self.count > 1:
            self._put_in_order()
        fitting = writing(DRAWS, [*self.urgent, *self.waiting]) if self.cores > 1 and self.count > 1 else []
        with precompiling(fitting):
            # These take turns in this process, each on every core. The workers then inherit all that it has loaded.
            self._work([job for job in self.waiting if job.declared.checks_data or job in self.urgent], 1)
            while self.waiting:
                if side_by_side := [job for job in self.waiting if self._can_share(job)]:
                    # One job alone needs no other process, and shows its own progress.
                    self._work(side_by_side, self.cores if side_by_side[1:] else 1)
                else:
                    self._work([next(filter(self._is_ready, self.waiting))], 1)

    def _can_share(self, job: Job) -> bool:
        """Whether the job can run beside others. A batch takes every core, and what needs it must wait."""
        batches = [other for other in self.waiting if other.declared.scope is Scope.BATCH]
        return job not in batches and not any(needs(job, batch) for batch in batches)

    def _work(self, jobs: list[Job], workers: int) -> None:
        for shared in jobs if workers > 1 and forks() else ():
            shared.module()
        with sharing_cores(workers) as submit:
            while self.running or any(job in jobs for job in self.waiting):
                while len(self.running) < workers and (job := self._next(jobs)):
                    self._say(f"Running {job}", job)
                    given = self._with_its_cores(job) if workers > 1 else job
                    self.running[submit(_execute, given)] = job, time.monotonic()
                self._wait_for_some()

    def _wait_for_some(self) -> None:
        done = wait(self.running, QUIET_SECONDS, FIRST_COMPLETED).done
        if self.running and not done:
            self._say(f"Still running {', '.join(str(job) for job, _ in self.running.values())}")
        for future in done:
            job, _ = self.running.pop(future)
            self.timings.seconds[str(job)] = future.result()
            self.work_done += self.timings.of(job)
            self.after(job)
        self.timings.save()

    def _with_its_cores(self, job: Job) -> Job:
        """A forked helper borrows only an idle core. Where there are no forks, a job in company keeps to one."""
        if forks():
            return job
        in_company = self.running or any(self._is_ready(other) and not needs(other, job) for other in self.waiting)
        return replace(job, cores=1) if in_company else job

    def _stale(self, job: Job) -> bool:
        return str(job) in self.forced or bool(job.problems())

    def _put_in_order(self) -> None:
        """The checks of configs and data, so that mistakes show early; the urgent; and then the longest chains."""
        chain: dict[str, float] = {}
        for job in reversed(self.waiting):
            later = [chain[str(other)] for other in self.waiting if needs(other, job)]
            chain[str(job)] = self.timings.of(job) + max(later, default=0)
        self.waiting.sort(key=lambda job: (not job.declared.checks_data, job not in self.urgent, -chain[str(job)]))

    def _is_ready(self, job: Job) -> bool:
        unfinished = self.waiting + [job for job, _ in self.running.values()]
        return not any(needs(job, other) for other in unfinished)

    def _next(self, jobs: list[Job]) -> Job | None:
        """The first job that is ready and stale. Those that prove fresh are dropped on the way."""
        while True:
            if job := next((job for job in self.waiting if job in jobs and self._is_ready(job)), None):
                self.waiting.remove(job)
            if job is None or self._stale(job):
                return job

    def _say(self, message: str, *starting: Job) -> None:
        """The time left is the work left, at this run's pace so far.

        None is given for a lone job, which may be one of a longer run of DVC's. Nor is any before a batch has ended,
        since only the batch knows how many of its places need a fit.
        """
        left = 0.0
        unfinished = [*starting, *self.waiting, *(job for job, _ in self.running.values())]
        if self.count > 1 and not any(job.declared.scope is Scope.BATCH for job in unfinished):
            now = time.monotonic()
            spent = [(job, now - start) for job, start in self.running.values()]
            work = self.work_done + sum(seconds for _, seconds in spent) + STEADYING_SECONDS * self.cores
            pace = (now - self.started + STEADYING_SECONDS) / work
            left = pace * self.timings.work_left([*starting, *self.waiting], spent)
        tell(f"[{self.count - len(self.waiting)}/{self.count}] {message}{time_left(left)}")
