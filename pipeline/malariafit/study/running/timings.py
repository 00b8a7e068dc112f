"""How long jobs take, and so how long a run has left."""

import contextlib
import json
import os
from collections.abc import Iterable
from pathlib import Path

from malariafit.base.errors import UserError
from malariafit.base.files import cache_folder, digest, json_bytes, write_files
from malariafit.study.job import Job
from malariafit.study.running.precompiling import model_of
from malariafit.study.stages import STAGES

STEADYING_SECONDS = 10  # counted at the expected pace, so that the first short jobs do not set the time left
SHARE_STILL_TO_COME = 0.3  # of its time so far, for a job that is taking longer than expected


class Timings:
    """The processor time that each job last took. It is a fact about this machine, so it stays out of outputs/."""

    def __init__(self, root: Path) -> None:
        self._root, self._path = root, cache_folder() / f"timings_{digest(os.fsencode(root.resolve()))[:16]}.json"
        self._has_strata: dict[str, bool] = {}  # by analysis
        try:
            self.seconds = {name: float(value) for name, value in json.loads(self._path.read_bytes()).items()}
        except (OSError, ValueError, TypeError, AttributeError):
            self.seconds = {}

    def _usual(self, stage: str, analysis: str) -> float:
        if analysis not in self._has_strata:
            model = model_of(Job(self._root, stage, analysis))
            self._has_strata[analysis] = bool(model and model.strata)
        declared = STAGES[stage]
        return (self._has_strata[analysis] and declared.seconds_with_strata) or declared.seconds

    def of(self, job: Job) -> float:
        """A job that has never run takes its stage's usual time, at the pace of the jobs that have.

        Those of its own analysis and of its own stage count most.
        """
        if str(job) in self.seconds:
            return max(self.seconds[str(job)], 0.01)
        taken = expected = STEADYING_SECONDS / 4
        for name, seconds in self.seconds.items():
            stage, _, analysis = name.partition("@")
            if stage in STAGES and STAGES[stage].sets_the_pace:
                weight = 1 if stage == job.stage or analysis == job.analysis else 0.5
                taken, expected = taken + weight * seconds, expected + weight * self._usual(stage, analysis)
        return self._usual(job.stage, job.analysis) * taken / expected

    def work_left(self, waiting: Iterable[Job], spent: Iterable[tuple[Job, float]]) -> float:
        """The work that is left, in seconds of one core.

        `spent` has each job that is under way, with its time so far.
        """
        under_way = (max(self.of(job) - so_far, SHARE_STILL_TO_COME * so_far) for job, so_far in spent)
        return sum(map(self.of, waiting)) + sum(under_way)

    def save(self) -> None:
        with contextlib.suppress(UserError):
            write_files({self._path: json_bytes(self.seconds)})
