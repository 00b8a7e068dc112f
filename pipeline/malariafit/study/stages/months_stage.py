"""Each place's season, forecast and alerts, from monthly cases alone."""

from dataclasses import asdict
from functools import partial

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes
from malariafit.base.parallel import generator, processes
from malariafit.months.common_course import CommonCourse
from malariafit.months.month_tables import COLUMNS, tables_of
from malariafit.months.monthly_counts import MonthlyCounts
from malariafit.months.place_months import PlaceMonths
from malariafit.study.job import ANALYSES, Job, Outputs
from malariafit.study.month_sources import counts_or_error, places_of, setting_of, source_of
from malariafit.study.stages import MONTHS


def _of_place(common: CommonCourse | None, seed: int, place: str, counts: MonthlyCounts | UserError) -> PlaceMonths:
    if isinstance(counts, UserError):
        return PlaceMonths(place, f"It could not be read. {counts}")
    return PlaceMonths.of(place, counts, generator(seed, place, "months"), common)


def run(job: Job) -> Outputs:
    source, seed = source_of(job, job.analysis), setting_of(job, job.analysis, "seed")
    if not source or not isinstance(seed, int):
        raise UserError(f"{job.analysis}: needs `data`, its places and a `seed`, in its entry or in {ANALYSES}.")
    job.track(source.folder)
    job.seed, names = seed, places_of(job.root, source)
    with processes(job.cores if names[1:] else 1, only_forked=True) as mapper:
        read = list(mapper(partial(counts_or_error, job.root, source), names))
        errors = [counts for counts in read if isinstance(counts, UserError)]
        if errors and len(errors) == len(names):
            raise errors[0]
        common = CommonCourse.of(counts for counts in read if isinstance(counts, MonthlyCounts))
        places = list(mapper(partial(_of_place, common, seed), names, read))
    tables: Outputs = {f"{name}.csv": csv_bytes(rows, COLUMNS[name]) for name, rows in tables_of(places).items()}
    return tables | {MONTHS: {"places": [asdict(place) for place in places]}}
