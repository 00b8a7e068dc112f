"""What `malariafit add` does with values once they are read: show them, write them, and follow them in the configs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.files import write_files
from malariafit.base.terminal import tell, warn
from malariafit.base.words import listed
from malariafit.inference.series.surveys import DESIGN_EFFECT, USUAL_SIZE, one_test_each
from malariafit.reader.cells import some_of
from malariafit.reader.file_series import FileSeries
from malariafit.reader.limits import file_bytes
from malariafit.reader.place_names import country_code
from malariafit.study.dvc.dvc_project import refresh
from malariafit.study.entries.new_entry import batch_folder, follow_addition, follow_batch_addition
from malariafit.tables.adding import ONLY_WITH_REPLACE, Addition, files_with
from malariafit.tables.batch_adding import BatchAddition
from malariafit.tables.choices import with_choice
from malariafit.tables.folders import ABOUT, About, about, destination, files_in, is_draft, table_files
from malariafit.tables.incoming import IncomingFile
from malariafit.tables.store import stored_in

BOUNDARIES = "boundaries.geojson"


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
    described = _described(folder, known, About(place=names[0], within=request.within))
    place, files = described.place or names[0], table_files(folder)
    addition = Addition.of(place, stored_in(files, place), incoming, request.origin.get("file", ""), request.replace)
    print("\n".join(addition.lines()))
    if not request.file and addition.changes != addition.differences:
        raise UserError(f"{ONLY_WITH_REPLACE} Nothing was added.")
    addition.audit(folder, described)
    tables = files_with(folder, files, [addition], request.origin, for_many_places=False)
    for warning in addition.warnings:
        warn(warning)
    _tell_assumptions([addition])
    contents = {folder / ABOUT: described.as_bytes()} if tables and not known else {}
    if request.file:
        contents |= with_choice(place, request.file.document.layout, request.file.choices)
    if _written(request, folder, contents, tables):
        added: dict[str, list[int]] = {}
        for series in incoming:
            added.setdefault(series.measure, []).extend(series.values)
        follow_addition(Path(), folder, place, added)
        refresh(Path())


def add_to_batch(request: Request, name: str, only: tuple[str, list[FileSeries]] | None, map_file: Path | None) -> None:
    """Store the values of every place in the file, or of `only` one."""
    folder, file = batch_folder(Path(), name, request.to), request.file
    known = about(folder) if table_files(folder) else None
    if known and known.place:
        raise UserError(
            f"{folder.as_posix()}: holds {known.place} alone. Give the batch another name, or another --to."
        )
    batch = BatchAddition(folder, _described(folder, known, About(within=request.within)), request.replace)
    if only:
        batch.take(*only, request.origin.get("file", ""))
    elif file:
        batch.take_every_place(file)
    _show_batch(batch, with_new_values=bool(only))
    tables = files_with(folder, batch.files, batch.additions, request.origin, for_many_places=True)
    contents = {folder / ABOUT: batch.about.as_bytes()} if tables and not known else {}
    if file:
        first = only[0] if only else next(iter(file.document.places), "")
        contents |= with_choice(first, file.document.layout, file.choices)
    if map_file:
        places = list(dict.fromkeys([*batch.known, *(addition.place for addition in batch.additions)]))
        contents[folder / BOUNDARIES] = _checked_map(map_file, places)
    if _written(request, folder, contents, tables):
        latest = max((new.year for addition in batch.additions for new, _ in addition.changes), default=0)
        follow_batch_addition(Path(), name, folder, folder / BOUNDARIES if map_file else None, latest)
        refresh(Path())


def _described(folder: Path, known: About | None, new: About) -> About:
    if known and new.within and known.within != new.within:
        raise UserError(f"--within is for a new place. Set 'within' in {(folder / ABOUT).as_posix()} instead.")
    return known or new


def _written(request: Request, folder: Path, others: dict[Path, bytes], tables: dict[Path, bytes]) -> bool:
    """The tables go last: however this is cut short, a rerun finds their values new, and does it all again."""
    contents = others | tables
    if request.dry_run:
        tell("This was a dry run. Nothing was written." if contents else "Nothing was changed.")
        return False
    write_files(contents | dict.fromkeys(filter(is_draft, files_in(folder))))
    tell(f"Wrote {', '.join(path.as_posix() for path in contents)}." if contents else "Nothing was changed.")
    return True


def _show_batch(batch: BatchAddition, with_new_values: bool) -> None:
    refusals = batch.refused.lines()
    if refusals and not batch.additions:
        raise UserError("\n".join([*refusals, "No place could be taken, and nothing was added."]))
    for addition in batch.additions:
        print("\n".join(addition.lines(with_new_values)))
    for warning in batch.warnings.lines():
        warn(warning)
    for refusal in refusals:
        warn(f"Not taken: {refusal}")
    _tell_assumptions(batch.additions)


def _tell_assumptions(additions: list[Addition]) -> None:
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
    revised = {old for _, old in addition.changes}
    rows = [row for row in addition.stored.rows if row not in revised] + new
    unfitted = set(rows) - set(one_test_each(rows))
    return {row.year for row in unfitted} & {row.year for row in new}


def _checked_map(path: Path, places: list[str]) -> bytes:
    from malariafit.report.page.boundaries import read_boundaries

    if not places:
        raise UserError("--map: the batch has no places yet. Add a file of their values, with the map or before it.")
    content = file_bytes(path)
    shapes = read_boundaries(content, places, None, path.as_posix()).shapes
    lacking = [place for place in places if place not in {shape.place for shape in shapes}]
    if lacking == places:
        raise UserError(
            f"{path.as_posix()}: has a shape for none of the batch's places. "
            f"It names {some_of(shape.name for shape in shapes)}."
        )
    if lacking:
        warn(f"{path.as_posix()}: has no shape for {some_of(lacking)}, which the map will leave out.")
    return content
