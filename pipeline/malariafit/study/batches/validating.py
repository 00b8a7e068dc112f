"""Predict each survey of a batch from those before it, and score that beside simple rules. It resumes, like a batch."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas

from malariafit.base.errors import UserError
from malariafit.base.executor import Executor
from malariafit.base.files import csv_bytes, json_bytes
from malariafit.checks.refitting import WarmStart
from malariafit.checks.survey_scores import LeftOut, logit, precedes, score_table, scored, simple_rule_draws
from malariafit.inference.assembly import with_size
from malariafit.inference.series.surveys import SURVEYED
from malariafit.report.page.result import Result
from malariafit.report.validation import ALONE, ANY_TEST, EVERY, POOLED, SLIDES
from malariafit.study.batches.batch import BatchRun
from malariafit.study.batches.batch_places import folder_name
from malariafit.study.batches.batch_pooling import Pool
from malariafit.study.batches.place_files import FIT, PlaceTask, run_tasks
from malariafit.study.batches.tally import Tally
from malariafit.study.job import FORMAT, Job
from malariafit.study.stages import CAVITY
from malariafit.study.stages.refit_stage import START, start_bytes
from malariafit.study.stored.stored_fit import stored_fit
from malariafit.tables.observations import Observation

Cases = list[LeftOut]


def _trials(cases: Cases) -> dict[str, Cases]:
    """The cases that each trial scores. Those of each place's last survey are a part of the first."""
    last = list({case.place: case for case in cases}.values())
    last_slides = list({case.place: case for case in cases if case.is_slide_after_slide}.values())
    trials = {EVERY: cases, SLIDES: last_slides} | ({} if last == last_slides else {ANY_TEST: last})
    return {trial: its_cases for trial, its_cases in trials.items() if its_cases}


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
        self.surveys = dict(self._surveys())
        self.cases = [case for place, rows in self.surveys.items() for case in LeftOut.each_of(place, rows)]
        if not self.cases:
            raise UserError(f"{self.batch.where}: no place has two surveys, one to fit and a later one to predict.")

    def _surveys(self) -> Iterator[tuple[str, list[Observation]]]:
        """A place's surveys by both tests, in the years that the batch fits."""
        first, last = self.batch.analysis.first_year or 0, self.batch.analysis.last_year or math.inf
        for place in self.batch.places:
            try:
                rows = [with_size(row, self.batch.analysis) for row in self.batch.stored(place).rows]
            except UserError:
                continue  # the batch's own run reports it
            yield place, [row for row in rows if row.measure == SURVEYED and first <= row.year <= last]

    def execute_on(self, executor: Executor) -> tuple[pandas.DataFrame, pandas.DataFrame]:
        """Write and return the predictions and their scores. The batch runs first, and its fits start the rest.

        A case that fails at any step is scored for no method, so that all are judged on the same surveys.
        """
        for row in self.run.execute_on(executor):
            if row["problem"]:
                self.problems.append(f"{row['place']}: {row['status']}: {row['problem']}")
        self.problems += self.run.together.cautions
        self.cases = [case for case in self.cases if case.place in self.run.results]
        self._keep_those_done(executor, "fitted without it", self._fitting_tasks())
        methods = [POOLED, ALONE] if self.batch.settings.pool else [ALONE]
        for method in reversed(methods):
            self._keep_those_done(executor, f"predicted, {method}", self._predicting_tasks(method))
        if not self.cases:
            raise UserError("\n".join([f"{self.batch.where}: no survey could be predicted.", *self.problems]))
        trials = _trials(self.cases).items()
        predictions = pandas.DataFrame([row for trial, cases in trials for row in self._rows(trial, cases, methods)])
        scores = score_table(predictions, ["batch", "left_out", "method"])
        predictions = predictions.drop(columns="misses")
        self.job.write({"predictions.csv": csv_bytes(predictions), "scores.csv": csv_bytes(scores)})
        return predictions, scores

    def _rows(self, trial: str, cases: Cases, methods: list[str]) -> Iterator[dict[str, Any]]:
        about = {"batch": self.batch.name, "left_out": trial}
        for method in methods:
            results = self.run.results if method == POOLED else self.run.own_results
            for case in cases:
                stored = self.job.read_json(f"outputs/{self._folder_of(case)}/{method}/prediction.json")["prediction"]
                if trial == EVERY and not stored["converged"]:
                    self.problems.append(f"{_label(case)}: not converged, {method}, without that survey")
                misses = _misses(results[case.place], slides_only=trial == SLIDES)
                yield about | {"method": method, "place": case.place, **stored, "misses": misses}
        for rule, by_case in simple_rule_draws(cases, self.surveys).items():
            for case, draws in zip(cases, by_case, strict=True):
                yield about | {"method": rule, "place": case.place, **scored(case.survey, draws), "misses": None}

    def _keep_those_done(self, executor: Executor, status: str, tasks: Iterable[PlaceTask]) -> None:
        tally, failed = Tally(len(self.cases)), set()

        def ended(task: PlaceTask, problem: str, kept: bool) -> None:
            if problem:
                failed.add(task.place)
                self.problems.append(f"{task.place}: failed, and so is not scored: {problem}")
            tally.note(task.place, "failed" if problem else status, kept)

        run_tasks(executor, self.job.root, tasks, ended)
        self.cases = [case for case in self.cases if _label(case) not in failed]

    def _folder_of(self, case: LeftOut) -> str:
        return f"{self.job.analysis}/{folder_name(case.place)}/before-{case.survey.start}"

    def _fitting_tasks(self) -> Iterator[PlaceTask]:
        for case in self.cases:
            whole = self.run.folder_of(case.place)
            fit = stored_fit(self.job, whole)
            start = WarmStart.of(fit, self.job.read_json(f"outputs/{whole}/least_squares.json"))
            given = {"inputs.json": case.hidden_from(fit.inputs).as_bytes(), START: start_bytes(start)}
            yield PlaceTask(_label(case), self._folder_of(case), ("refit", "evidence"), given)

    def _teachers(self, case: LeftOut) -> dict[str, str]:
        """By place, the folder of its fullest fit whose surveys were all over before this one began."""
        folders = {}
        for other in self.cases:
            if all(precedes(survey, case.survey) for survey in other.earlier):
                folders[other.place] = self._folder_of(other)
        for place, result in self.run.own_results.items():
            if all(precedes(survey, case.survey) for survey in result.inputs.surveys):
                folders[place] = self.run.folder_of(place)
        return folders | {case.place: self._folder_of(case)}

    def _predicting_tasks(self, method: str) -> Iterator[PlaceTask]:
        for case in self.cases:
            given = {"survey.json": json_bytes({"format": FORMAT, "survey": case.survey.model_dump(mode="json")})}
            if method == POOLED:
                # The other places' priors were learnt with this place's data, so its own prior is the one to share.
                pool = Pool(
                    self.job, self._teachers(case), self.batch.settings.one_health_system, centred_on=case.place
                )
                self.problems += pool.cautions
                given[CAVITY] = dict(pool.cavities())[case.place]
            yield PlaceTask(_label(case), f"{self._folder_of(case)}/{method}", ("left_out",), given, above=FIT)


def _label(case: LeftOut) -> str:
    return f"{case.place}, {case.survey.start:%Y-%m}"


def _misses(result: Result, slides_only: bool) -> list[float]:
    """The errors of the whole fit at the surveys that it saw."""
    rows = [row for row in result.predictive if row["measure"] == SURVEYED and row["observed"]]
    rows = [row for row in rows if row["test"] == "slide" or not slides_only]
    return [float(logit(float(row["median"])) - logit(float(row["observed"]))) for row in rows]
