"""Fit every place in a batch's tables, keep each as it finishes, pool them if asked, and rank them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from malariafit.base.executor import Executor, executor_for
from malariafit.base.files import csv_bytes
from malariafit.base.terminal import tell, warn
from malariafit.inference.pooling.own_trends import own_trends
from malariafit.inference.summaries.estimates import Summary
from malariafit.report.figures.map_figure import MAPS, map_files
from malariafit.report.figures.style import png
from malariafit.report.page.place_classes import Strata
from malariafit.report.page.places import Ranking
from malariafit.report.page.result import Result
from malariafit.report.page.together import Together, Whole
from malariafit.report.place_estimates import INCIDENCE, PREVALENCE, PlaceEstimates
from malariafit.report.ranking import PlaceOutcome, place_rows, ranked_intervals, year_rows
from malariafit.report.rendering import batch_page, months_page
from malariafit.study.batches.batch_digest import DIGEST, PLACES, POOLED, digest_bytes
from malariafit.study.batches.batch_map import boundaries_of
from malariafit.study.batches.batch_places import BatchPlaces, folder_name
from malariafit.study.batches.batch_pooling import Pool, totals_of
from malariafit.study.batches.batch_surveys import BatchSurveys
from malariafit.study.batches.place_files import FIT, PlaceTask, cause_of, run_tasks
from malariafit.study.batches.place_result import stored_result
from malariafit.study.batches.tally import Tally
from malariafit.study.dvc.scaffold import keep_draws_out_of_git
from malariafit.study.job import Job, Outputs
from malariafit.study.stages import CAVITY, FOR_PLACES
from malariafit.study.stored.stored_arrays import stored_arrays
from malariafit.study.stored.stored_inputs import stored_inputs
from malariafit.study.stored.stored_months import stored_months
from malariafit.study.stored.stored_pooling import PLACE_DRAWS

MOST_WARNINGS = 6


class BatchRun:
    def __init__(self, root: Path, name: str, force: bool = False, job: Job | None = None) -> None:
        self.batch, self.force = BatchPlaces(root, name, job), force
        self.job, self.settings = self.batch.job, self.batch.settings
        self.boundaries = boundaries_of(self.job, self.settings.map, self.batch.places)  # so a mistake shows at once
        self.outcomes: dict[str, PlaceOutcome] = {}
        self.own_results: dict[str, Result] = {}  # of the places that were fitted
        self.results: dict[str, Result] = {}  # the same, but pooled if the batch is
        self.warnings: dict[str, list[str]] = {}  # the places that each is about

    def execute(self, cores: int | None = None, scheduler: str | None = None) -> list[dict[str, Any]]:
        with executor_for(cores, scheduler) as executor:
            return self.execute_on(executor)

    def execute_on(self, executor: Executor) -> list[dict[str, Any]]:
        """The same as the batch's stage, on an executor that is already there. Returns the rows of places.csv."""
        self.job.write(self.outputs_from(executor))
        return self.ranking.rows

    def outputs_from(self, executor: Executor) -> Outputs:
        """Fit and store the places that are out of date, and return the batch's tables, plot and page."""
        keep_draws_out_of_git(self.job.root)
        self.fits = Tally(len(self.batch.places), "pooling" if self.settings.pool else "")
        run_tasks(executor, self.job.root, self._fitting_tasks(), self._fitted, self.force)
        self._warn_of_data()
        surveys = BatchSurveys(self.batch, {place: result.inputs for place, result in self.own_results.items()})
        pool = self._pool(executor, surveys) if self.settings.pool and self.own_results else None
        folders = {place: self.folder_of(place, pooled=True) for place in sorted(self.results)}
        totals = totals_of(self.job, self.results, folders, pool.sharing if pool else None)
        rows = place_rows(list(self.outcomes.values()), self.settings.caption, totals.standings())
        rows = [row | {"model": self.batch.analysis.model} for row in rows]
        self.ranking = Ranking(rows, self.boundaries, self.results)
        self.together = Together(
            self.ranking,
            self.results,
            totals,
            pool.sharing.summary() if pool else None,
            cautions=[*(pool.cautions if pool else ()), *surveys.cautions],
            unlisted=[place for place in self.batch.known if place not in self.batch.places],
            whole=self._whole(),
            surveys=pool.beside_their_fit(surveys.used) if pool else [],
        )
        self.strata = Strata(self._estimates(folders), self.results)
        (self.job.root / self.job.output(MAPS)).mkdir(parents=True, exist_ok=True)  # DVC needs it, even with no map
        (self.job.root / self.job.output(PLACES)).mkdir(parents=True, exist_ok=True)  # even if every place failed
        self.job.track(self.job.output(PLACES))
        return self._outputs()

    def folder_of(self, place: str, pooled: bool = False) -> str:
        below = f"/{POOLED}" if pooled and self.settings.pool else ""
        return f"{self.batch.name}/{PLACES}/{folder_name(place)}{below}"

    def _fitting_tasks(self) -> Iterator[PlaceTask]:
        """A task for each place that needs a fit, prepared only when there is room for it."""
        stages = (*FOR_PLACES, "evidence") if self.settings.pool else (*FOR_PLACES, "evidence", "draws")
        for place in self.batch.places:
            try:
                inputs, warnings = self.batch.prepared(place)
            except Exception as error:
                self._fail(place, cause_of(error), self.fits)
                continue
            for warning in warnings:
                self.warnings.setdefault(warning.removeprefix(f"{place}: "), []).append(place)
            yield PlaceTask(place, self.folder_of(place), stages, {"inputs.json": inputs.as_bytes()})

    def _warn_of_data(self) -> None:
        """Those that are about most places go first. The page has them all."""
        in_order = sorted(self.warnings.items(), key=lambda item: -len(item[1]))
        for warning, places in in_order[:MOST_WARNINGS]:
            warn(f"{', '.join(places) if len(places) <= 3 else f'{len(places)} places'}: {warning}")
        if more := in_order[MOST_WARNINGS:]:
            warn(f"The page has {len(more)} more about the data, each with its place.")

    def _fail(self, place: str, problem: str, tally: Tally) -> None:
        self.results.pop(place, None)
        self.outcomes[place] = PlaceOutcome(place, problem=problem)
        tally.note(place, self.outcomes[place].status)

    def _fitted(self, task: PlaceTask, problem: str, kept: bool) -> None:
        place = task.place
        if problem:
            self._fail(place, problem, self.fits)
            return
        result = self.own_results[place] = self.results[place] = stored_result(
            self.job, self.folder_of(place), task.folder
        )
        self.outcomes[place] = PlaceOutcome.of(result)
        self.fits.note(place, self.outcomes[place].status, kept)

    def _estimates(self, folders: dict[str, str]) -> PlaceEstimates:
        classes = self.settings.classes
        cuts = {INCIDENCE: classes.incidence, PREVALENCE: [cut / 100 for cut in classes.prevalence_percent]}
        estimates = PlaceEstimates(cuts, own_trends({place: self.results[place].inputs for place in folders}))
        for place, folder in folders.items():
            estimates.add(self.results[place], stored_arrays(self.job, f"outputs/{folder}/{PLACE_DRAWS}"))
        return estimates

    def _pool(self, executor: Executor, surveys: BatchSurveys) -> Pool:
        tell("Learning what the places share.")
        folders = {place: self.folder_of(place) for place in self.own_results}
        pool = Pool(self.job, folders, self.settings.one_health_system, surveys.terms)
        tally = Tally(len(pool.places))

        def ended(task: PlaceTask, problem: str, kept: bool) -> None:
            place = task.place
            if problem:
                self._fail(place, f"It was fitted alone, but could not be pooled. {problem}", tally)
                return
            result = self.results[place] = stored_result(self.job, self.folder_of(place), task.folder)
            outcome = self.outcomes[place] = replace(PlaceOutcome.of(result), own_r0=self.outcomes[place].r0)
            tally.note(place, f"pooled, {outcome.pooling['method']}, {outcome.status}", kept)

        tasks = (
            PlaceTask(place, self.folder_of(place, pooled=True), ("pool",), {CAVITY: cavity}, above=FIT)
            for place, cavity in pool.cavities()
        )
        run_tasks(executor, self.job.root, tasks, ended, self.force)
        return pool

    def _whole(self) -> Whole | None:
        if not (name := self.settings.whole):
            return None
        file = f"outputs/{name}/summary.json"
        if not self.job.track(file).is_file():
            warn(f"{self.batch.where}: whole: {name} has no results to set beside the totals. Run it, and this again.")
            return None
        return Whole(stored_inputs(self.job, name), Summary.read(self.job.read_json(file), file))

    def _outputs(self) -> Outputs:
        rows, question, caption = self.ranking.rows, self.batch.analysis.question, self.settings.caption
        if mismatches := self.ranking.mismatches:
            warn(f"{self.batch.where}: map: {mismatches[0]}" + (" The page lists the rest." if mismatches[1:] else ""))
        texts: dict[str, Any] = {
            "question": question,
            "caption": caption,
            "credit": self.settings.map.credit if self.settings.map else "",
            "warnings": {place: [x for x, about in self.warnings.items() if place in about] for place in self.results},
        }
        months = stored_months(self.job, [self.batch.name])
        if months and not self.results:
            page = months_page(months, {row["place"]: row["problem"] for row in rows})
        else:
            sections = {"together": self.together, "strata": self.strata, "months": months}
            page = batch_page(self.batch.name, self.ranking, self.results, **sections, **texts)
        figure = ranked_intervals(rows, question or self.batch.name, caption)
        outputs: Outputs = {
            "places.csv": csv_bytes(rows),
            "r0.csv": csv_bytes(year_rows(list(self.outcomes.values()))),
            "totals.csv": csv_bytes(self.together.table),
            **{name: csv_bytes(table) for name, table in self.strata.estimates.tables().items()},
            **map_files(self.ranking, self.strata, texts["credit"]),
            DIGEST: digest_bytes(self.results, self.together),
            "r0_by_place.png": png(figure, min(150, int(20_000 / figure.get_figheight()))),
            "report.html": page,
        }
        sharing = self.together.sharing
        return outputs | ({"pooling.json": sharing | {"surveys": self.together.surveys}} if sharing else {})
