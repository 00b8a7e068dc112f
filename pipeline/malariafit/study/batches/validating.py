"""Leave out each place's last survey, predict it, and score that beside simple rules. It resumes, like a batch."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas

from malariafit.base.errors import UserError
from malariafit.base.executor import Executor
from malariafit.base.files import csv_bytes, json_bytes
from malariafit.base.terminal import tell
from malariafit.checks.survey_scores import LeftOut, logit, score_table, scored, simple_rule_draws
from malariafit.inference.assembly import with_size
from malariafit.inference.series.surveys import SURVEYED
from malariafit.report.page.result import Result
from malariafit.report.validation import ALONE, ANY_TEST, POOLED, SLIDES
from malariafit.study.batches.batch import BatchRun, Tally
from malariafit.study.batches.batch_places import folder_name
from malariafit.study.batches.batch_pooling import Pool
from malariafit.study.batches.place_files import FIT, PlaceTask, run_tasks
from malariafit.study.job import FORMAT, Job
from malariafit.study.stages import CAVITY

Cases = dict[str, LeftOut]  # by place


class Validation:
    def __init__(self, root: Path, name: str) -> None:
        self.run = BatchRun(root, name)
        self.batch = self.run.batch
        self.job = Job(root, "validating", f"{name}/validation", brief=True, seed=self.batch.analysis.seed)
        self.problems: list[str] = []
        if SURVEYED not in self.batch.analysis.observed:
            raise UserError(
                f"{self.batch.where}: fits no surveys, so none can be left out. Add prevalence to observed."
            )
        surveys = dict(self._surveys())
        self.trials: dict[str, Cases] = {}  # by which survey is left out
        for trial in (SLIDES, ANY_TEST):
            last_surveys = {
                place: LeftOut.last_of(rows, slides_only=trial == SLIDES) for place, rows in surveys.items()
            }
            cases = {place: case for place, case in last_surveys.items() if case}
            if cases and cases not in self.trials.values():
                self.trials[trial] = cases
        if not self.trials:
            raise UserError(f"{self.batch.where}: no place has two surveys, one to fit and a later one to predict.")

    def _surveys(self) -> Iterator[tuple[str, list[Any]]]:
        """A place's surveys by both tests, in the years that the batch fits."""
        first, last = self.batch.analysis.first_year or 0, self.batch.analysis.last_year or math.inf
        for place in self.batch.places:
            try:
                rows = [with_size(row, self.batch.analysis) for row in self.batch.stored(place).rows]
            except UserError:
                continue  # the batch's own run reports it
            yield place, [row for row in rows if row.measure == SURVEYED and first <= row.year <= last]

    def execute_on(self, executor: Executor) -> tuple[pandas.DataFrame, pandas.DataFrame]:
        """Write and return the predictions and their scores. The batch runs first, for its misses of fitted surveys."""
        for row in self.run.execute_on(executor):
            if row["problem"]:
                self.problems.append(f"{row['place']}: {row['status']}: {row['problem']}")
        self.problems += self.run.together.cautions
        rows = [row for trial, cases in self.trials.items() for row in self._trial(executor, trial, cases)]
        if not rows:
            raise UserError("\n".join([f"{self.batch.where}: no survey could be predicted.", *self.problems]))
        predictions = pandas.DataFrame(rows)
        scores = score_table(predictions, ["batch", "left_out", "method"])
        predictions = predictions.drop(columns="misses")
        self.job.write({"predictions.csv": csv_bytes(predictions), "scores.csv": csv_bytes(scores)})
        return predictions, scores

    def _trial(self, executor: Executor, trial: str, cases: Cases) -> Iterator[dict[str, Any]]:
        """A place that fails at any step is scored for no method, so that all are judged on the same surveys."""
        tell(f"Leaving out each place's {trial}.")
        cases = {place: case for place, case in cases.items() if place in self.run.results}
        cases = self._done(executor, cases, "fitted without it", self._fitting_tasks(cases))
        folders = {ALONE: "alone"} | ({POOLED: f"pooled_{trial.replace(' ', '_')}"} if self.batch.settings.pool else {})
        for method, below in folders.items():
            tasks = self._predicting_tasks(cases, below, pooled=method == POOLED)
            cases = self._done(executor, cases, f"predicted, {method}", tasks)
        about = {"batch": self.batch.name, "left_out": trial}
        for method, below in reversed(folders.items()):
            results = self.run.results if method == POOLED else self.run.own_results
            for place, case in cases.items():
                stored = self.job.read_json(f"outputs/{self._folder_of(place, case)}/{below}/prediction.json")
                if not stored["prediction"]["converged"]:
                    self.problems.append(f"{place}: not converged, {method}, without its {trial}")
                misses = _misses(results[place], slides_only=trial == SLIDES)
                yield about | {"method": method, "place": place, **stored["prediction"], "misses": misses}
        for rule, by_place in simple_rule_draws(cases).items() if cases else ():
            for place, draws in by_place.items():
                yield about | {"method": rule, "place": place, **scored(cases[place].survey, draws), "misses": None}

    def _done(self, executor: Executor, cases: Cases, status: str, tasks: Iterable[PlaceTask]) -> Cases:
        """The cases whose task succeeds."""
        tally, failed = Tally(len(cases)), set()

        def ended(task: PlaceTask, problem: str, kept: bool) -> None:
            if problem:
                failed.add(task.place)
                self.problems.append(f"{task.place}: failed, and so is not scored: {problem}")
            tally.note(task.place, "failed" if problem else status, kept)

        run_tasks(executor, self.job.root, tasks, ended)
        return {place: case for place, case in cases.items() if place not in failed}

    def _folder_of(self, place: str, case: LeftOut) -> str:
        return f"{self.job.analysis}/{folder_name(place)}/before-{case.survey.start}"

    def _fitting_tasks(self, cases: Cases) -> Iterator[PlaceTask]:
        for place, case in cases.items():
            inputs = case.hidden_from(self.run.own_results[place].inputs)
            given = {"inputs.json": inputs.as_bytes()}
            yield PlaceTask(place, self._folder_of(place, case), ("fit", "sample", "evidence"), given)

    def _predicting_tasks(self, cases: Cases, below: str, pooled: bool) -> Iterator[PlaceTask]:
        pools: dict[tuple[str, ...], Pool] = {}
        for place, case in cases.items():
            given = {"survey.json": json_bytes({"format": FORMAT, "survey": case.survey.model_dump(mode="json")})}
            if pooled:
                teachers = tuple(other for other in cases if cases[other].may_teach(case))
                if teachers not in pools:
                    pools[teachers] = Pool(self.job, {x: self._folder_of(x, cases[x]) for x in teachers})
                    self.problems += pools[teachers].cautions
                given[CAVITY] = pools[teachers].cavity_bytes(place)
            yield PlaceTask(place, f"{self._folder_of(place, case)}/{below}", ("left_out",), given, above=FIT)


def _misses(result: Result, slides_only: bool) -> list[float]:
    """The errors of the whole fit at the surveys that it saw."""
    rows = [row for row in result.predictive if row["measure"] == SURVEYED and row["observed"]]
    rows = [row for row in rows if row["test"] == "slide" or not slides_only]
    return [float(logit(float(row["median"])) - logit(float(row["observed"]))) for row in rows]
