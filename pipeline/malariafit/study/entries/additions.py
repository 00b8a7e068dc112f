"""What `malariafit add` does with values once they are read: show them, write them, and follow them in the configs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.files import write_files
from malariafit.base.terminal import tell, warn
from malariafit.base.words import listed
from malariafit.inference.series.surveys import DESIGN_EFFECT, USUAL_SIZE, one_test_each
from malariafit.reader.file_series import FileSeries
from malariafit.reader.place_names import country_code
from malariafit.study.dvc.dvc_project import refresh
from malariafit.study.entries.new_entry import follow_addition
from malariafit.tables.adding import ONLY_WITH_REPLACE, Addition, files_with
from malariafit.tables.choices import with_choice
from malariafit.tables.folders import ABOUT, About, destination, files_in, is_draft, of_format_2, table_files
from malariafit.tables.incoming import IncomingFile
from malariafit.tables.revisions import changed
from malariafit.tables.store import stored_in

MOST_UNUSUAL = 4  # months that are named


@dataclass(frozen=True)
class Request:
    """What the user asked for, beyond how the values are read."""

    origin: dict[str, Any]  # for the record of sources
    file: IncomingFile | None
    to: Path | None
    within: str | None
    replace: bool
    dry_run: bool


def add_to_place(request: Request, names: list[str], incoming: list[FileSeries], folders: dict[Path, About]) -> None:
    """Store one place's new values. `names` are the place's: the file's, then the user's."""
    if names and len(names[0]) <= 3 and country_code(names[0]):  # a report should say Senegal, and not SEN
        names = names[::-1]
    folder, known = destination(names, request.to, folders, bool(request.within))
    described = description_of(folder, known, About(place=names[0], within=request.within))
    place, files = described.place or names[0], table_files(folder)
    addition = Addition(place, stored_in(files, place), incoming, request.origin.get("file", ""), request.replace)
    print("\n".join(addition.lines()))
    if not request.file and addition.is_held_back:
        raise UserError(f"{ONLY_WITH_REPLACE} Nothing was added.")
    addition.audit(folder, described, request.file.document.places if request.file else ())
    tables = files_with(folder, files, [addition], request.origin, for_many_places=False)
    for warning in addition.warnings:
        warn(warning)
    warn_of_unusual_months([addition])
    tell_assumptions([addition])
    contents = about_file(folder, described, bool(tables) and not known, addition.needs_format_2)
    if request.file:
        contents |= with_choice(place, request.file.document.layout, request.file.choices)
    if written(request, folder, contents, tables):
        added: dict[str, list[int]] = {}
        for row in addition.offered:
            added.setdefault(row.measure, []).append(row.year)
        follow_addition(Path(), folder, place, added)
        refresh(Path())


def description_of(folder: Path, known: About | None, new: About) -> About:
    if known and new.within and known.within != new.within:
        raise UserError(f"--within is for a new place. Set 'within' in {(folder / ABOUT).as_posix()} instead.")
    return known or new


def about_file(folder: Path, described: About, is_new: bool, needs_format_2: bool) -> dict[Path, bytes]:
    """The folder's place.yaml, if it is new or its format rises."""
    if needs_format_2 and described.format < 2:
        return {folder / ABOUT: of_format_2(folder, described)}
    return {folder / ABOUT: described.as_bytes()} if is_new else {}


def written(request: Request, folder: Path, others: dict[Path, bytes], tables: dict[Path, bytes]) -> bool:
    """The tables go last: however this is cut short, a rerun finds their values new, and does it all again."""
    contents = others | tables
    if request.dry_run:
        tell("This was a dry run. Nothing was written." if contents else "Nothing was changed.")
        return False
    write_files(contents | dict.fromkeys(filter(is_draft, files_in(folder))))
    tell(f"Wrote {', '.join(path.as_posix() for path in contents)}." if contents else "Nothing was changed.")
    return True


def warn_of_unusual_months(additions: list[Addition]) -> None:
    """Name the few that are furthest from their usual value."""
    unusual = sorted((month for addition in additions for month in addition.unusual), reverse=True)
    for month in unusual[:MOST_UNUSUAL]:
        warn(f"{month.text} Check it for a slip, or for reports that are missing.")
    if others := len(unusual[MOST_UNUSUAL:]):
        warn(f"{others} more {'months are' if others > 1 else 'month is'} unusual, but less so.")


def tell_assumptions(additions: list[Addition]) -> None:
    """What a fit will assume of the surveys that leave something out."""
    surveys = [new for addition in additions for new, _ in addition.changes if new.test]
    unbounded = [row for row in surveys if row.low is None]
    gaps = {
        "no months of fieldwork, so a fit takes the mean of the whole year, which misses any season": [
            row for row in surveys if not row.months
        ],
        f"no interval, so a fit divides the number examined by {DESIGN_EFFECT:g}, for a survey's clusters": [
            row for row in unbounded if row.size
        ],
        f"no interval or number examined, so a fit weighs each as {USUAL_SIZE:g} children drawn at random": [
            row for row in unbounded if not row.size
        ],
    }
    for assumption, rows in gaps.items():
        if rows:
            tell(f"Surveys of {listed(sorted({row.year for row in rows}))} have {assumption}.")
    if any(gaps.values()):
        tell("If you know more, type the survey again with --months, --interval or --examined, and --replace.")
    if years := sorted({year for addition in additions for year in _years_with_both_tests(addition)}):
        tell(f"Surveys of {listed(years)} have results by both tests. Both are stored, and a fit uses the slides.")


def _years_with_both_tests(addition: Addition) -> set[int]:
    """Among those whose surveys are new or revised."""
    new = [row for row, _ in addition.changes if row.test]
    rows = changed(addition.stored.rows, addition.changes)
    unfitted = set(rows) - set(one_test_each(rows))
    return {row.year for row in unfitted} & {row.year for row in new}
