"""Adding every place in a file to one folder. A place that cannot be taken holds up no other."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from malariafit.base.errors import UserError
from malariafit.reader.cells import option, some_of
from malariafit.reader.file_series import FileSeries
from malariafit.reader.measures.every_place import holds_others, places_above_the_finest, sum_of_the_others
from malariafit.reader.measures.place_cells import NEAR
from malariafit.reader.options import FITTED
from malariafit.reader.place_names import same_place
from malariafit.reader.regions import look_alikes
from malariafit.tables.adding import Addition
from malariafit.tables.folders import About, table_files
from malariafit.tables.incoming import IncomingFile, without_objections
from malariafit.tables.store import places_in, stored_in

COUNTED_TWICE = "It holds other places of this file, whose people would be counted twice."
MOST_NAMED = 12


@dataclass
class Causes:
    """Messages about places. Those that differ only in their place and their numbers are told once."""

    by_kind: dict[str, tuple[str, list[str]]] = field(default_factory=dict)

    def note(self, place: str, *messages: str) -> None:
        for message in messages:
            kind = re.sub(r"\d[\d,.]*(( to |-|, | and )\d[\d,.]*)*", "", message.replace(place, ""))
            self.by_kind.setdefault(kind, (message, []))[1].append(place)

    def lines(self) -> list[str]:
        lines = []
        for message, places in self.by_kind.values():
            first, *others = dict.fromkeys(places)
            named = message if message.startswith(first) else f"{first}: {message}"
            lines.append(named + (f" Likewise for {some_of(others, MOST_NAMED)}." if others else ""))
        return lines


class BatchAddition:
    def __init__(self, folder: Path, about: About, replace: bool) -> None:
        self.folder, self.about, self.replace = folder, about, replace
        self.files, self.known = table_files(folder), places_in(folder)
        if self.files and not self.known:
            raise UserError(f"{folder.as_posix()}: its tables name no places, so it cannot be a batch's folder.")
        self.additions: list[Addition] = []
        self.refused, self.warnings = Causes(), Causes()

    def take(self, place: str, incoming: list[FileSeries], file_name: str = "") -> None:
        place = next((name for name in self.known if same_place(name, place)), place)
        addition = Addition.of(place, stored_in(self.files, place), incoming, file_name, self.replace)
        addition.audit(self.folder, self.about)
        self.additions.append(addition)
        self.warnings.note(place, *addition.warnings)

    def take_every_place(self, file: IncomingFile) -> None:
        by_place, warnings = self._read(file)
        if whole := sum_of_the_others(by_place):
            del by_place[whole]
            self.refused.note(whole, COUNTED_TWICE)
        if (
            len({table.cell(row, "country") for table in file.document.tables if table.export for _, row in table.rows})
            == 1
        ):
            self._note_other_maps(by_place)
        unmatched = [name for name in self.known if not file.document.names_for(name)]
        has_fitted = any(set(FITTED) & set(stored_in(self.files, name).held) for name in self.known)
        for place, incoming in by_place.items():
            try:
                if not any(same_place(name, place) for name in self.known):
                    _check_new_place(place, incoming, unmatched, has_fitted)
                self.take(place, incoming, file.name)
                self.warnings.note(place, *warnings[place])
            except UserError as error:
                self._refuse(place, error)

    def _note_other_maps(self, by_place: dict[str, list[FileSeries]]) -> None:
        """Warn of each place that shares no survey with the first.

        Surveys divide a country as they see fit, so regions that share no survey may well overlap.
        """
        surveyed = {
            place: years
            for place, own in by_place.items()
            if (years := {row.year for series in own for row in series.observations if row.test})
        }
        first = next(iter(surveyed), "")
        for place, years in surveyed.items():
            if not years & surveyed[first]:
                self.warnings.note(
                    place,
                    f"{place} shares no survey with {first}. If they are of two maps that overlap, list one map's "
                    "regions under 'places' in the batch's entry.",
                )

    def _read(self, file: IncomingFile) -> tuple[dict[str, list[FileSeries]], dict[str, list[str]]]:
        """Each place's values, and its warnings."""
        by_place: dict[str, list[FileSeries]] = {}
        warnings: dict[str, list[str]] = {}
        for name in _places_of(file):
            place = file.name_of(name)
            own = warnings.setdefault(place, [])
            try:
                if not file.options.sum_parts and holds_others(file.document, name):
                    raise UserError(COUNTED_TWICE)
                by_place[place] = without_objections(file.series_for(name, own), own)
            except UserError as error:
                self._refuse(place, error, own)
        file.explain()
        return by_place, warnings

    def _refuse(self, place: str, error: UserError, warnings: list[str] | None = None) -> None:
        cause = " ".join([str(error).replace("\nNothing was added.", ""), *(warnings or [])[:1]])
        self.refused.note(place, cause)


def _places_of(file: IncomingFile) -> list[str]:
    if file.options.also:
        raise UserError("--also: is another name of one place. Say which, with --place.")
    places = places_above_the_finest(file.document) if file.options.sum_parts else file.document.places
    if not places:
        file.explain()
        level = "above its finest" if file.options.sum_parts else "of places"
        raise UserError(
            f"{file.name}: has no column {level}. Name it with --column HEADING=place or HEADING=region, "
            "or say whose values these are with --place."
        )
    return places


def _check_new_place(place: str, incoming: list[FileSeries], unmatched: list[str], has_fitted: bool) -> None:
    """Refuse a new place that may be a known one misspelt, or that has nothing to fit.

    `unmatched` are the batch's places that the file lacks, perhaps only under their own spelling.
    """
    if alike := look_alikes(place, unmatched, NEAR):
        raise UserError(
            f"It may be the batch's {alike[0]}. If so, add it with {option('place', alike[0])} "
            f"{option('also', place)}. If it is a new place, add it with {option('place', place)}."
        )
    if has_fitted and not any(series.measure in FITTED for series in incoming):
        raise UserError("It is not in the batch, and this file has no cases or surveys for it. Add those first.")
