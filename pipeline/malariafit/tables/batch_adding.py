"""Adding the places in a file to one folder, and its groups beside them. One that is refused holds up no other."""

import dataclasses
import functools
import re
from dataclasses import dataclass, field
from pathlib import Path

from malariafit.base.errors import UserError
from malariafit.base.words import listed
from malariafit.reader.cells import option, some_of
from malariafit.reader.file_series import FileSeries
from malariafit.reader.measures.every_place import holds_others, places_above_the_finest, sum_of_the_others, wider_than
from malariafit.reader.measures.place_cells import NEAR
from malariafit.reader.options import COUNTS, FITTED
from malariafit.reader.place_names import PlaceNames, same_place
from malariafit.reader.regions import look_alikes
from malariafit.tables.adding import Addition
from malariafit.tables.batch_layout import BatchLayout, Level, are_countries, is_country
from malariafit.tables.folders import About, table_files
from malariafit.tables.incoming import IncomingFile, without_objections
from malariafit.tables.membership import REGIONS_FOLDER, UNNAMED_WHOLE, WHOLE_FOLDER
from malariafit.tables.other_names import other_names
from malariafit.tables.store import stored_in

FOLDERS = {Level.PLACE: Path(), Level.REGION: REGIONS_FOLDER, Level.WHOLE: WHOLE_FOLDER}
ByName = dict[str, list[FileSeries]]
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
    def __init__(self, folder: Path, about: About, layout: BatchLayout, replace: bool) -> None:
        self.folder, self.about, self.layout, self.replace = folder, about, layout, replace
        self.files = {level: table_files(folder / inner) for level, inner in FOLDERS.items()}
        if self.files[Level.PLACE] and not layout.places:
            raise UserError(f"{folder.as_posix()}: its tables name no places, so it cannot be a batch's folder.")
        self.additions: dict[Level, list[Addition]] = {level: [] for level in Level}
        self.refused, self.warnings = Causes(), Causes()
        self.told: list[str] = []  # what was taken for a group
        self.beside = list(layout.places)

    @property
    def every_addition(self) -> list[Addition]:
        return [addition for additions in self.additions.values() for addition in additions]

    def take(self, name: str, incoming: list[FileSeries], level: Level, file_name: str = "") -> None:
        layout, told = self.layout, ""
        if level is Level.WHOLE:
            name = layout.whole or name or UNNAMED_WHOLE
            told = f"{name} is taken as the whole of the batch, and is not one of its places."
        elif level is Level.REGION:
            name = layout.use_region(name)
            told = f"{name} is taken as a region of the batch, which holds {some_of(layout.regions[name], MOST_NAMED)}."
        addition = Addition(name, stored_in(self.files[level], name), incoming, file_name, self.replace)
        addition.audit(self.folder / FOLDERS[level], self.about, self.beside)
        if any(other.place == name for other in self.additions[level]):
            raise UserError(f"The file has {name} under two names. Give the other with --also.")
        if level is Level.WHOLE and name != UNNAMED_WHOLE:
            layout.whole = name
        self.additions[level].append(addition)
        self.warnings.note(name, *addition.warnings)
        self.told += filter(None, [told])

    def take_named(self, name: str, incoming: list[FileSeries], file_name: str = "") -> None:
        """Take the values of a place that the user named. The name may be that of a known region, or of the whole."""
        layout, level = self.layout, Level.PLACE
        if known := layout.names.of(name):
            name = known
        elif layout.is_the_whole(name) or (layout.may_be_the_whole(name) and not _has_counts(incoming)):
            level = Level.WHOLE
        elif layout.region_named(name) and not _has_counts(incoming):
            level = Level.REGION
        self.take(name, incoming, level, file_name)

    def take_places(self, file: IncomingFile, chosen: list[str]) -> None:
        """Take the chosen places of the file, or else all of them."""
        layout, document = self.layout, file.document
        names = chosen or _places_of(file)
        also = other_names(file.options.also, chosen, layout.places, document.places if chosen else names)
        file.options = dataclasses.replace(file.options, also=tuple(f"{name}={place}" for name, place in also.items()))
        aliases = PlaceNames(also)
        names = list(dict.fromkeys(also.get(aliases.of(name) or "", name) for name in names))
        self.beside += document.places
        holders = [] if chosen or file.options.sum_parts else [name for name in names if holds_others(document, name)]
        of_regions = layout.are_regions([name for name in names if name not in holders])
        if not of_regions:
            names = [name for name in names if name not in holders]
            for name in holders:
                self.refused.note(file.name_of(name), COUNTED_TWICE)
        by_name, warnings, written = self._read(file, names, also)
        if not chosen and not of_regions and (whole := sum_of_the_others(by_name)):
            del by_name[whole]
            self.refused.note(whole, COUNTED_TWICE)
        countries = {table.cell(row, "country") for table in document.tables if table.export for _, row in table.rows}
        if len(countries) == 1 and not of_regions:
            self._note_other_maps(by_name)
        levels = self._levels(by_name, of_regions)
        places = [name for name in by_name if levels[name] is Level.PLACE]
        wider = {name: wider_than(document, written[name], file.options.sum_parts) for name in places}
        check, own_names = _NewPlaces(self, file, places, also), layout.names_of(wider)
        for name, incoming in by_name.items():
            place = own_names.get(name, name)
            is_new = name in wider and not layout.names.of(place)
            try:
                if is_new and not chosen:
                    check(place, incoming)
                self.take(place, incoming, levels[name], file.name)
            except UserError as error:
                self._refuse(name, error)
                continue
            layout.learn(place, wider.get(name, []))
            self.warnings.note(place, *warnings[name])
            if is_new and place != name:
                self.warnings.note(
                    place, f"{place} is kept apart from the batch's {name}, which lies in another region."
                )

    def _levels(self, by_name: ByName, of_regions: bool) -> dict[str, Level]:
        """What each name of a file stands for.

        A country among districts is their whole. But a state may be named like a country, as Niger is, so it must be
        alone in its file, or the only name there that has no counts.
        """
        layout = self.layout
        countries = [name for name in by_name if is_country(name)]
        levels = {}
        for name, incoming in by_name.items():
            if layout.is_the_whole(name):
                levels[name] = Level.WHOLE
            elif countries == [name] and not layout.names.of(name) and not layout.region_named(name):
                others = [own for other, own in by_name.items() if other != name]
                alone = layout.may_be_the_whole(name) and (of_regions or not others)
                unlike = len(others) > 1 and all(map(_has_counts, others)) and not _has_counts(incoming)
                levels[name] = Level.WHOLE if alone or unlike else Level.PLACE
            elif layout.region_named(name) and (of_regions or not layout.names.of(name)):
                levels[name] = Level.REGION if of_regions or not _has_counts(incoming) else Level.PLACE
            else:
                levels[name] = Level.PLACE
        return levels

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

    def _read(
        self, file: IncomingFile, names: list[str], also: dict[str, str]
    ) -> tuple[ByName, dict[str, list[str]], dict[str, str]]:
        """Each place's values, its warnings, and the name by which it was found."""
        by_name: ByName = {}
        warnings: dict[str, list[str]] = {}
        written = {}
        for name in names:
            place = file.name_of(name)
            own, written[place] = warnings.setdefault(place, []), name
            try:
                others = tuple(other for other, owner in also.items() if same_place(owner, name))
                by_name[place] = without_objections(file.series_for(name, own, others), own)
            except UserError as error:
                self._refuse(place, error, own)
        file.explain()
        return by_name, warnings, written

    def _refuse(self, place: str, error: UserError, warnings: list[str] | None = None) -> None:
        cause = " ".join([str(error).replace("\nNothing was added.", ""), *(warnings or [])[:1]])
        self.refused.note(place, cause)


def _places_of(file: IncomingFile) -> list[str]:
    places = places_above_the_finest(file.document) if file.options.sum_parts else file.document.places
    if not places:
        file.explain()
        level = "above its finest" if file.options.sum_parts else "of places"
        raise UserError(
            f"{file.name}: has no column {level}. Name it with --column HEADING=place or HEADING=region, "
            "or say whose values these are with --place, or with --whole if they are of all the batch's places."
        )
    return places


def _has_counts(incoming: list[FileSeries]) -> bool:
    return any(series.measure in COUNTS for series in incoming)


class _NewPlaces:
    """Refuses a new place that may be a known one misspelt, or a group of known ones, or that has nothing to fit."""

    def __init__(self, batch: BatchAddition, file: IncomingFile, places: list[str], also: dict[str, str]) -> None:
        known = batch.layout.places
        if len(known) == 1 and is_country(known[0]) and places[1:] and not any(map(is_country, places)):
            raise UserError(
                f"{batch.folder.as_posix()}: holds {known[0]} as a place, and {listed(places[:3])} may lie in it. Add "
                "them to a batch of another name, and then add that country's figures to it again."
            )
        # These may be in the file too, but under another spelling.
        self.unmatched = [name for name in known if not file.document.names_for(name) and name not in also.values()]
        self.batch = batch

    @functools.cached_property
    def held(self) -> set[str]:
        """The measures that the batch's places have, as far as they bear on a new one."""
        held: set[str] = set()
        for name in self.batch.layout.places:
            stored = stored_in(self.batch.files[Level.PLACE], name)
            held |= {*stored.held, *(part.measure for part in stored.parts)}
            if "cases" in held:
                break
        return held

    def __call__(self, place: str, incoming: list[FileSeries]) -> None:
        if alike := look_alikes(place, self.unmatched, NEAR):
            raise UserError(
                f"It may be the batch's {alike[0]}. If so, add it with {option('place', alike[0])} "
                f"{option('also', place)}. If it is a new place, add it with {option('place', place)}."
            )
        if _has_counts(incoming) and any(series.measure in FITTED for series in incoming):
            return
        as_a_group = (
            f"If it is all the batch's places together, give {option('place', place)} --whole. "
            f"If it is a region of them, give {option('region', place)}, and --holds for each of its places."
        )
        if set(FITTED) & self.held and not any(series.measure in FITTED for series in incoming):
            raise UserError(
                f"It is not in the batch, and this file has no cases or surveys for it. Add those first. {as_a_group}"
            )
        if "cases" in self.held and not _has_counts(incoming) and not are_countries([place, *self.batch.layout.places]):
            raise UserError(
                f"It is not in the batch, and has no counts, as the batch's places do. {as_a_group} "
                f"If it is a new place, give only {option('place', place)}."
            )
