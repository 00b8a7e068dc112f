"""Each place's season, forecast and alerts, from its monthly cases alone."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes
from malariafit.base.parallel import generator, processes
from malariafit.months.month_tables import COLUMNS, tables_of
from malariafit.months.place_months import PlaceMonths
from malariafit.study.job import ANALYSES, Job, Outputs
from malariafit.study.month_sources import Source, counts_of, places_of, setting_of, source_of
from malariafit.study.stages import MONTHS


def _of_place(root: Path, source: Source, seed: int, place: str) -> PlaceMonths | UserError:
    try:
        counts = counts_of(root, source, place)
    except UserError as error:
        return error
    return PlaceMonths.of(place, counts, generator(seed, place, "months"))


def run(job: Job) -> Outputs:
    source, seed = source_of(job, job.analysis), setting_of(job, job.analysis, "seed")
    if not source or not isinstance(seed, int):
        raise UserError(f"{job.analysis}: needs `data`, its places and a `seed`, in its entry or in {ANALYSES}.")
    job.track(source.folder)
    job.seed, names = seed, places_of(job.root, source)
    with processes(job.cores if names[1:] else 1, only_forked=True) as mapper:
        outcomes = list(mapper(partial(_of_place, job.root, source, seed), names))
    errors = [outcome for outcome in outcomes if isinstance(outcome, UserError)]
    if errors and len(errors) == len(names):
        raise errors[0]
    places = [
        PlaceMonths(name, f"It could not be read. {outcome}") if isinstance(outcome, UserError) else outcome
        for name, outcome in zip(names, outcomes, strict=True)
    ]
    tables: Outputs = {f"{name}.csv": csv_bytes(rows, COLUMNS[name]) for name, rows in tables_of(places).items()}
    return tables | {MONTHS: {"places": [asdict(place) for place in places]}}
