"""A file that the user names on the command line, read with their options and with those that were remembered."""

import dataclasses
import re

from malariafit.base.errors import UserError
from malariafit.base.terminal import tell, warn
from malariafit.reader.account import account
from malariafit.reader.document import parsed
from malariafit.reader.file_series import FileSeries
from malariafit.reader.options import Options
from malariafit.reader.place_names import offer, place_key, same_place, unmarked
from malariafit.reader.reading import read_series
from malariafit.tables.choices import CHOICES, remembered


class IncomingFile:
    def __init__(self, content: bytes, name: str, place: str | None, options: Options, by_parts: bool = False) -> None:
        """`by_parts` says that months are wanted too, and not only the whole years that they make."""
        if earlier := remembered(content, name, place, options):
            said = "; ".join(_as_said(key, value) for key, value in earlier.items())
            tell(f"{name}: has a layout that {CHOICES.as_posix()} knows, and is read with: {said}.")
            options = dataclasses.replace(options, **earlier)
        self.name, self.options, self.by_parts = name, options, by_parts
        self.document = parsed(content, name, options.encoding, options.column)
        self.accepted: list[str] = []  # unknown texts that the user passed
        self.explained = False

    def only_place(self) -> str:
        """The one place that the file names, or "" if it names none. A file of several is refused."""
        places = self.document.places
        if len(places) > 1:
            self.explain()
            raise UserError(
                f"{self.name}: holds several places. Choose one with --place, or add them all with --batch NAME. "
                f"{offer('', places)}"
            )
        return next(iter(places), "")

    def explain(self) -> None:
        """Tell how the file was understood, if reading a place has not."""
        if not self.explained:
            tell("\n".join(account(self.document, {})))
        self.explained = True

    def series_for(self, place: str, warnings: list[str], also: tuple[str, ...]) -> list[FileSeries]:
        """The place's series that have values. `also` are its own other names."""
        reading = read_series(self.document, place, dataclasses.replace(self.options, also=also))
        if not self.explained:
            tell("\n".join(account(self.document, reading.taken)))
            self.explained = True
        unfinished = {text for series in reading.series if self.by_parts for text in series.unfinished.values()}
        warnings += [warning for warning in reading.warnings if warning not in unfinished]
        self.accepted += reading.accepted
        with_values = [series for series in reading.series if series.observations or (self.by_parts and series.parts)]
        if not with_values:
            withheld = any(objection.withholds for series in reading.series for objection in series.objections)
            empty = [] if withheld else [f"{self.name}: holds no value for {self.options.year or 'any whole year'}."]
            raise UserError("\n".join([*empty, *objections_in(reading.series)]))
        if place and not any(entry.table.placed for entries in reading.taken.values() for entry in entries):
            tell(f"{self.name}: has no column of places. Its values are taken to be those of {place}.")
        return with_values

    def series_of(self, place: str | None) -> tuple[str, list[FileSeries]]:
        """The place as the file writes it, and its values. The file is explained also when it is refused."""
        place = place or self.only_place()
        also = [text for name in self.options.also for text in _other_names_of(place, name)]
        warnings: list[str] = []
        try:
            return self.name_of(place), self.series_for(place, warnings, tuple(also))
        finally:
            self.explain()
            for warning in warnings:
                warn(warning)

    def sound_series_of(self, place: str | None) -> tuple[str, list[FileSeries]]:
        """The place as the file writes it, and those of its values that may be added."""
        name, series = self.series_of(place)
        warnings: list[str] = []
        series = without_objections(series, warnings)
        for warning in warnings:
            warn(warning)
        return name, series

    def name_of(self, place: str) -> str:
        """The place's name as the file writes it, without a footnote mark or the word "region"."""
        written = next(iter(self.document.names_for(place)), place)
        written = written if place_key(written) == place_key(place) else unmarked(written)
        return re.sub("(?i) region$", "", written)

    @property
    def choices(self) -> Options:
        """What to remember for the next file of this layout."""
        return dataclasses.replace(self.options, accepted=tuple(dict.fromkeys(self.accepted)))


def _other_names_of(place: str, also: str) -> list[str]:
    """A bare --also is the place's. One like "Nkhota Kota=Nkhotakota" is only if it names the place."""
    names = [name.strip() for name in also.split("=")]
    return names if not names[1:] or any(same_place(name, place) for name in names) else []


def _as_said(key: str, value: object) -> str:
    if value is True:
        return key
    return f"{key}: {', '.join(value) if isinstance(value, tuple) else value}"


def objections_in(incoming: list[FileSeries]) -> list[str]:
    objections = (objection for series in incoming for objection in series.objections)
    return list(dict.fromkeys(f"{objection.reason} {objection.remedy}" for objection in objections))


def without_objections(incoming: list[FileSeries], warnings: list[str]) -> list[FileSeries]:
    """The series to add. An objection stops them all, unless it is one that can be passed over."""
    sound = [series for series in incoming if not series.objections]
    objections = objections_in(incoming)
    if sound and all(objection.passable for series in incoming for objection in series.objections):
        warnings += [f"{objection} Until then it is left out." for objection in objections]
    elif objections:
        alone = " or ".join(dict.fromkeys(f"--measure {series.measure}" for series in sound))
        others = f" Take the other measures alone, with {alone}." if sound else ""
        raise UserError("\n".join([*objections, f"Nothing was added.{others}"]))
    return sound
