"""Fit every place in a batch's tables, keep each as it finishes, and rank them."""

import re
import time
import unicodedata
from collections.abc import Callable, Iterator
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError, suggest
from malariafit.base.executor import executor_for
from malariafit.base.files import csv_bytes, digest, read_bytes, write_files
from malariafit.base.parallel import DIED
from malariafit.base.terminal import tell, time_left, warn
from malariafit.inference.analysis import analysis_from
from malariafit.report.figures.style import png
from malariafit.report.page.boundaries import MOST_BYTES, Boundaries, read_boundaries
from malariafit.report.page.places import Ranking
from malariafit.report.page.result import Result, rows_of
from malariafit.report.ranking import Outcome, place_rows, ranked_intervals, year_rows
from malariafit.report.rendering import batch_page
from malariafit.study.batch_config import BATCHES, read_batch
from malariafit.study.job import ANALYSES, Job
from malariafit.study.place_files import Files, files_of, fit_place, installation, place_jobs
from malariafit.study.scaffold import keep_draws_out_of_git
from malariafit.study.stages.ingest_stage import prepare
from malariafit.study.stored import stored_inputs
from malariafit.tables.store import places_in


def folder_name(place: str) -> str:
    """Safe on any file system, and the same whatever other places there are. The hash tells like names apart."""
    letters = unicodedata.normalize("NFKD", place).encode("ascii", "ignore").decode().lower()
    words = "_".join(re.findall("[a-z0-9]+", letters))[:40] or "place"
    return f"{words}-{digest(place.encode())[:10]}"


def _cause(error: Exception) -> str:
    if isinstance(error, BrokenProcessPool):
        return DIED
    return str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"


class BatchRun:
    def __init__(self, root: Path, name: str, force: bool = False) -> None:
        self.job, self.where, self.force = Job(root, "batch", name, brief=True), f"{BATCHES}: {name}", force
        self.batch, self.entry = read_batch(self.job, self.where)
        # A mistake in the entry is no place's own, so it stops the run here.
        shared = analysis_from(
            name, self.job.settings(ANALYSES, "defaults"), self.entry | {"place": ""}, self.where, root
        )
        self.job.seed = shared.seed
        known = places_in(self.job.track(shared.data))
        if not known:
            raise UserError(f"{self.where}: data: {shared.data} has no table with a column 'place'.")
        for place in self.batch.places or ():
            if place not in known:
                raise UserError(f"{self.where}: places: {shared.data} has no {place!r}. {suggest(place, known)}")
        self.places = sorted(set(self.batch.places or known))
        self.question, self.boundaries = shared.question, self._boundaries()
        self.outcomes: list[Outcome] = []
        self.results: dict[str, Result] = {}  # of the places that were fitted
        self.warnings: dict[str, list[str]] = {}  # the places that each is about
        self.started, self.kept = time.monotonic(), 0

    def execute(self, cores: int | None = None, scheduler: str | None = None) -> list[dict[str, Any]]:
        """Fit what is out of date, write the tables, the plot and the page, and return the rows of places.csv."""
        with executor_for(cores, scheduler) as executor:
            keep_draws_out_of_git(self.job.root)
            for place, future in executor.finished(self._tasks()):
                try:
                    files = future.result()
                except Exception as error:  # whatever befalls one place, the rest go on
                    self._note(Outcome(place, problem=_cause(error)))
                else:
                    write_files({self.job.root / name: content for name, content in files.items()})
                    self._note(self._stored(place))
        for warning, places in self.warnings.items():
            warn(f"{warning} ({', '.join(places) if len(places) <= 3 else f'{len(places)} places'})")
        rows = place_rows(self.outcomes, self.batch.caption)
        figure = ranked_intervals(rows, self.question or self.job.analysis, self.batch.caption)
        self.job.write(
            {
                "places.csv": csv_bytes(rows),
                "r0.csv": csv_bytes(year_rows(self.outcomes)),
                "r0_by_place.png": png(figure, min(150, int(20_000 / figure.get_figheight()))),
                "report.html": self._page(Ranking(rows, self.boundaries)),
            }
        )
        return rows

    def _boundaries(self) -> Boundaries | None:
        """Read before any fit, so that a mistake in the file shows at once."""
        if not (given := self.batch.map):
            return None
        path, where = self.job.root / given.file, f"{self.where}: map: {given.file}"
        if not path.is_file():
            raise UserError(
                f"{where}: there is no such file. Give the path of a GeoJSON file, from the study's folder."
            )
        if path.stat().st_size > MOST_BYTES:
            raise UserError(f"{where}: is larger than the limit of {MOST_BYTES:,} bytes. Simplify its shapes.")
        return read_boundaries(self.job.read(given.file), self.places, given.names, where)

    def _page(self, ranking: Ranking) -> bytes:
        if mismatches := ranking.mismatches:
            warn(f"{self.where}: map: {mismatches[0]}" + (" The page lists the rest." if mismatches[1:] else ""))
        warnings = {place: [text for text, places in self.warnings.items() if place in places] for place in self.places}
        texts = {"question": self.question, "caption": self.batch.caption, "warnings": warnings}
        credit = self.batch.map.credit if self.batch.map else ""
        return batch_page(self.job.analysis, ranking, self.results, credit=credit, **texts)

    def _folder_of(self, place: str) -> str:
        return f"{self.job.analysis}/places/{folder_name(place)}"

    def _tasks(self) -> Iterator[tuple[str, Callable[[], Files]]]:
        """The fits that are needed, each prepared only when there is room for it."""
        for place in self.places:
            try:
                inputs, warnings = prepare(self.job, self.job.analysis, self.entry | {"place": place}, self.where)
            except Exception as error:
                self._note(Outcome(place, problem=_cause(error)))
                continue
            for warning in warnings:
                self.warnings.setdefault(warning, []).append(place)
            root, folder, content = self.job.root, self._folder_of(place), inputs.as_bytes()
            name = f"outputs/{folder}/inputs.json"
            if self.force or not (root / name).is_file() or read_bytes(root / name) != content:
                yield place, partial(fit_place, folder, {name: content}, installation())
            elif any(job.problems() for job in place_jobs(root, folder)):
                yield place, partial(fit_place, folder, files_of(root, folder), installation())
            else:
                self.kept += 1
                self._note(self._stored(place), " (kept)")

    def _stored(self, place: str) -> Outcome:
        folder, name = self._folder_of(place), folder_name(place)
        summary, checks = (self.job.read_json(f"outputs/{folder}/{part}.json") for part in ("summary", "checks"))
        predictive = rows_of(self.job.read(f"outputs/{folder}/predictive.csv"))
        result = self.results[place] = Result(name, stored_inputs(self.job, folder), summary, checks, predictive)
        r0 = {int(year): {key: found[key] for key in Outcome.R0_KEYS} for year, found in summary["r0"].items()}
        return Outcome(place, f"places/{name}", r0, summary["diagnostics"], failed_checks=tuple(result.failed))

    def _note(self, outcome: Outcome, remark: str = "") -> None:
        self.outcomes.append(outcome)
        fitted, left = len(self.outcomes) - self.kept, len(self.places) - len(self.outcomes)
        remark = remark or time_left((time.monotonic() - self.started) / fitted * left)
        tell(f"[{len(self.outcomes)}/{len(self.places)}] {outcome.place}: {outcome.status}{remark}")
