"""The coming months of an analysis or a batch, straight from its tables."""

import numbers
import os
import re
import warnings
from pathlib import Path

import pandas

from malariafit.base.errors import UserError, suggest
from malariafit.months.common_course import CommonCourse, next_outlook
from malariafit.months.filtering import QUANTILES
from malariafit.months.monthly_counts import MonthlyCounts
from malariafit.months.outlooks import month_rows
from malariafit.reader.place_names import same_place
from malariafit.study.batches.batch_config import batch_names
from malariafit.study.job import ANALYSES, Job
from malariafit.study.month_sources import Source, counts_or_error, places_of, source_of
from malariafit.study.plan import analyses_of, split_names

MOST_AHEAD = 24  # months


def _month(until: object) -> pandas.Period:
    if not re.fullmatch(r"(19|20)\d\d-(0[1-9]|1[0-2])", str(until)):
        raise UserError(f"until: must be a month, such as 2019-12, and not {until!r}.")
    return pandas.Period(str(until), "M")


def _source_and_places(root: Path, name: str) -> tuple[Source, list[str]]:
    known = [*analyses_of(root), *batch_names(root)]
    _, parts = split_names(root, [name])
    entry, wanted = parts[0] if parts else (name, None)
    if entry not in known:
        raise UserError(f"{ANALYSES}: there is no analysis {name!r}, and no such batch. {suggest(name, known)}")
    if not (source := source_of(Job(root, ""), entry)) or not (places := places_of(root, source)):
        raise UserError(f"{entry}: its entry must give the folder of its tables as `data`, and name its places.")
    if wanted is None:
        return source, places
    matches = [wanted] if wanted in places else [place for place in places if same_place(place, wanted)]
    if len(matches) != 1:
        raise UserError(f"{entry}: has no one place {wanted!r}. {suggest(wanted, matches or places)}")
    return source, matches


def _every_place(root: Path, source: Source, last: pandas.Period | None) -> dict[str, MonthlyCounts | UserError]:
    """Each place's counts as they stood in the month `last`, or why they cannot be read."""
    read = {place: counts_or_error(root, source, place) for place in places_of(root, source)}
    return {
        place: counts if last is None or isinstance(counts, UserError) else counts.until(last)
        for place, counts in read.items()
    }


def forecast(
    name: str, study: str | os.PathLike[str] = ".", *, ahead: int = 12, until: str | None = None
) -> pandas.DataFrame:
    """A row for each place and coming month, with its cases' `median`, and `q025` to `q975` as the 95% interval.

    `name` is an analysis, a batch or `BATCH/PLACE`, in the study in that folder. Nothing need have been run. Each
    place's forecast starts after its last count. With `until`, such as "2019-12", it starts after that month, and all
    later ones are hidden, in every place. A batch's places inform each other, even if only one is asked for. A place
    that cannot be forecast is left out with a warning, unless none can.
    """
    if not isinstance(name, str):
        raise UserError(f"name: must be that of an analysis or a batch, and not {name!r}.")
    if not isinstance(study, str | os.PathLike):
        raise UserError(f"study: must be the path of a folder, and not {study!r}.")
    if isinstance(ahead, bool) or not isinstance(ahead, numbers.Integral) or not 1 <= ahead <= MOST_AHEAD:
        raise UserError(f"ahead: must be a whole number of months from 1 to {MOST_AHEAD}, and not {ahead!r}.")
    root, last = Path(study), None if until is None else _month(until)
    source, places = _source_and_places(root, name)
    read = _every_place(root, source, last)
    common = CommonCourse.of((counts for counts in read.values() if isinstance(counts, MonthlyCounts)), int(ahead))
    rows, refusals, cautions = [], [], []
    for place in places:
        counts = read[place]
        if isinstance(counts, UserError):
            refusals.append(f"{place}: {counts}")
            continue
        if counts.obstacle:
            refusals.append(f"{place}{f', up to {last},' if last else ''} {counts.obstacle}.")
            continue
        rows += [{"place": place, **row} for row in month_rows(counts, next_outlook(counts, common, int(ahead)))]
        cautions += [f"{place}: {counts.caution}"] if counts.caution else []
    if not rows:
        others = f" None of the other {len(refusals) - 1} can be forecast either." if refusals[1:] else ""
        raise UserError(f"{refusals[0]}{others} `malariafit add` takes a file of cases by month.")
    for message in (*(f"{refusal} It is left out." for refusal in refusals), *cautions):
        warnings.warn(message, stacklevel=2)
    return pandas.DataFrame(rows, columns=["place", "month", *QUANTILES])
