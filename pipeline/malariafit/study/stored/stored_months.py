"""Reading back the months of analyses and batches, as their pages show them."""

from collections.abc import Iterable

from malariafit.months.place_months import PlaceMonths
from malariafit.report.page.months_section import MonthsSection
from malariafit.study.job import Job
from malariafit.study.plan import stages_of
from malariafit.study.stages import MONTHS, writer_of
from malariafit.study.stages.declaring import Scope


def stored_months(job: Job, names: Iterable[str]) -> MonthsSection | None:
    """None if none of them has months. Analyses of the same counts give one place."""
    places: dict[str, PlaceMonths] = {}
    for name in names:
        path = f"outputs/{name}/{MONTHS}"
        if job.track(path).exists() and writer_of(MONTHS, Scope.ENTRY).name in stages_of(job, name):
            for stored in job.read_json(path)["places"]:
                place = PlaceMonths(**stored)
                places.setdefault(repr((place.place, place.first_month, place.reported)), place)
    return MonthsSection(list(places.values())) if places else None
