"""What `malariafit add --batch` does: sort the values among places and groups, write them, and keep the entry."""

from dataclasses import dataclass
from pathlib import Path

from malariafit.base.errors import UserError
from malariafit.base.terminal import tell, warn
from malariafit.reader.cells import some_of
from malariafit.reader.file_series import FileSeries
from malariafit.reader.limits import file_bytes
from malariafit.reader.measures.every_place import wider_than
from malariafit.reader.options import COUNTS
from malariafit.study.dvc.dvc_project import refresh
from malariafit.study.entries.additions import (
    Request,
    about_file,
    description_of,
    tell_assumptions,
    warn_of_unusual_months,
    written,
)
from malariafit.study.entries.new_entry import batch_folder, follow_batch_addition
from malariafit.tables.adding import files_with
from malariafit.tables.batch_adding import FOLDERS, BatchAddition
from malariafit.tables.batch_layout import BatchLayout, Level
from malariafit.tables.choices import with_choice
from malariafit.tables.folders import ABOUT, About, about, table_files
from malariafit.tables.incoming import IncomingFile
from malariafit.tables.membership import MEMBERS

BOUNDARIES = "boundaries.geojson"


@dataclass(frozen=True)
class Whose:
    """Whose values the user says they are. With nothing said, a file's are its places', and typed ones the whole's."""

    places: list[str]
    whole: bool
    region: str | None
    holds: list[str]  # the places of that region


def add_to_batch(request: Request, name: str, whose: Whose, typed: list[FileSeries], map_file: Path | None) -> None:
    folder, file = batch_folder(Path(), name, request.to), request.file
    known = about(folder) if table_files(folder) or (folder / ABOUT).is_file() else None
    if known and known.place:
        raise UserError(
            f"{folder.as_posix()}: holds {known.place} alone. Give the batch another name, or another --to."
        )
    described = description_of(folder, known, About(within=request.within))
    boundaries = map_file or folder / BOUNDARIES
    content = file_bytes(boundaries) if map_file or boundaries.is_file() else None
    layout = BatchLayout(folder, name, described.within, content)
    if whose.region and whose.holds:
        layout.list_region(whose.region, whose.holds)
    batch = BatchAddition(folder, described, layout, request.replace)
    if file:
        _take_file(batch, file, whose)
    elif typed:
        _take_one(batch, whose, next(iter(whose.places), ""), typed, "")
    _show(
        batch, with_new_values=len(batch.every_addition) == 1 and bool(whose.places or not batch.additions[Level.PLACE])
    )
    tables: dict[Path, bytes] = {}
    for level, additions in batch.additions.items():
        tables |= files_with(
            folder / FOLDERS[level], batch.files[level], additions, request.origin, level is not Level.WHOLE
        )
    places = batch.additions[Level.PLACE]
    of_groups = any(x.changes_something for level in (Level.REGION, Level.WHOLE) for x in batch.additions[level])
    contents = about_file(
        folder, described, bool(tables) and not known, of_groups or any(x.needs_format_2 for x in places)
    )
    if layout.membership != layout.stored:
        contents[folder / MEMBERS] = layout.membership.as_bytes()
    if file:
        first = places[0].place if whose.places and places else next(iter(file.document.places), "")
        contents |= with_choice(first, file.document.layout, file.choices)
    if map_file and content is not None:
        _check_map(map_file, content, list(dict.fromkeys([*layout.places, *(addition.place for addition in places)])))
        contents[folder / BOUNDARIES] = content
    if written(request, folder, contents, tables):
        latest = max((new.year for addition in places for new, _ in addition.changes), default=0)
        follow_batch_addition(Path(), name, folder, folder / BOUNDARIES if map_file else None, latest)
        refresh(Path())


def _take_file(batch: BatchAddition, file: IncomingFile, whose: Whose) -> None:
    named = whose.places[1:] or not (whose.places or whose.whole or whose.region)
    if named and (whose.places or file.document.places or file.options.sum_parts):
        batch.take_places(file, whose.places)
        return
    in_file = whose.region if whose.region and (file.options.also or file.document.names_for(whose.region)) else None
    place = next(iter(whose.places), in_file)
    batch.beside += file.document.places
    name, incoming = file.sound_series_of(place)
    if named and any(series.measure in COUNTS for series in incoming):  # its column of places may have been missed
        batch.take_places(file, [])
        return
    _take_one(batch, whose, name, incoming, file.name)
    for addition in batch.additions[Level.PLACE]:
        batch.layout.learn(addition.place, wider_than(file.document, place or name, file.options.sum_parts))


def _take_one(batch: BatchAddition, whose: Whose, name: str, incoming: list[FileSeries], file_name: str) -> None:
    if whose.region:
        batch.take(whose.region, incoming, Level.REGION, file_name)
    elif whose.whole or not name:
        batch.take(name, incoming, Level.WHOLE, file_name)
    else:
        batch.take_named(name, incoming, file_name)


def _show(batch: BatchAddition, with_new_values: bool) -> None:
    refusals, additions = batch.refused.lines(), batch.every_addition
    if refusals and not additions:
        raise UserError("\n".join([*refusals, "No place could be taken, and nothing was added."]))
    for line in batch.told:
        tell(line)
    for addition in additions:
        print("\n".join(addition.lines(with_new_values)))
    for warning in batch.warnings.lines():
        warn(warning)
    warn_of_unusual_months(additions)
    for refusal in refusals:
        warn(f"Not taken: {refusal}")
    tell_assumptions(additions)


def _check_map(path: Path, content: bytes, places: list[str]) -> None:
    from malariafit.report.page.boundaries import read_boundaries

    if not places:
        raise UserError("--map: the batch has no places yet. Add a file of their values, with the map or before it.")
    shapes = read_boundaries(content, places, None, path.as_posix()).shapes
    lacking = [place for place in places if place not in {shape.place for shape in shapes}]
    if lacking == places:
        raise UserError(
            f"{path.as_posix()}: has a shape for none of the batch's places. "
            f"It names {some_of(shape.name for shape in shapes)}."
        )
    if lacking:
        warn(f"{path.as_posix()}: has no shape for {some_of(lacking)}, which the map will leave out.")
