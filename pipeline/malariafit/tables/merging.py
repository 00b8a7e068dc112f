"""Which of a folder's tables each new value goes into."""

import itertools
from collections.abc import Mapping
from pathlib import Path

from malariafit.base.errors import UserError
from malariafit.reader.observation import Observation
from malariafit.reader.options import CAMPAIGNS
from malariafit.tables.parts_table import PARTS, empty_table, parts_table
from malariafit.tables.plain_table import PlainTable, heading_of
from malariafit.tables.revisions import Change
from malariafit.tables.store import Stored, places_named

# The other measures go in cases.csv.
HOMES = {"population": "population", "estimated_cases": "estimates", "prevalence": "surveys", "net_use": "net_use"}
HOMES |= {"spraying": "spraying", "net_campaign": "net_campaigns"}


def _never_rewritten(path: Path, measure: str, when: object) -> UserError:
    return UserError(
        f"{path.as_posix()}: holds {measure} for {when} in a layout of its own, which is never rewritten. "
        "Change that value by hand."
    )


class FolderTables:
    """A folder's tables while they are added to. Every cell that no change touches stays as it was."""

    def __init__(self, folder: Path, files: Mapping[Path, bytes], for_many_places: bool) -> None:
        self.folder = folder
        yearly = {path: content for path, content in files.items() if path.name != PARTS}
        self.plain = {path: table for path, content in yearly.items() if (table := PlainTable.of(path, content))}
        self.files = files
        self.for_many_places = for_many_places or any(
            len(places_named(path, content)) > 1 for path, content in files.items()
        )
        self.touched: set[Path] = set()
        self.parts: dict[str, list[Observation]] = {}  # by place

    def put(self, place: str, stored: Stored, change: Change) -> None:
        measure = change.new.measure
        usable = [path for path, table in self.plain.items() if self._can_hold(table, place, change)]
        holding = [path for path in usable if self.plain[path].has(heading_of(measure))]
        if change.old in stored.files:
            targets = stored.files[change.old]
            if other := next((path for path in targets if path not in holding), None):
                raise _never_rewritten(other, measure, change.new.year)
        else:
            change = Change(change.new, None)  # a year that followed from its parts has no row yet
            holding = [path for path in holding if measure not in CAMPAIGNS or self.plain[path].has("first_month")]
            targets = holding[:1] or [self._home_of(measure, usable)]
        for path in targets:
            self.plain[path].put(place, change)
            self.touched.add(path)

    def put_part(self, place: str, stored: Stored, change: Change) -> None:
        if change.old and change.old in stored.elsewhere:
            raise _never_rewritten(stored.elsewhere[change.old], change.new.measure, change.new.when)
        self.parts.setdefault(place, []).append(change.new)

    def contents(self) -> dict[Path, bytes]:
        """The new bytes of each table that changed."""
        contents = {path: self.plain[path].as_bytes() for path in sorted(self.touched)}
        if self.parts:
            path = self.folder / PARTS
            table = parts_table(self.files.get(path) or empty_table(self.for_many_places), path)
            if self.for_many_places and table.place is None:
                raise UserError(
                    f"{path.as_posix()}: names no place, unlike the tables beside it. Add a column 'place'."
                )
            contents[path] = table.with_parts(self.parts)
        return contents

    def _can_hold(self, table: PlainTable, place: str, change: Change) -> bool:
        """Whether the change can be written into this table.

        Among many places, a new value needs a row that names its own.
        """
        if not table.has("place"):
            return bool(change.old) or not self.for_many_places
        spellings = len(table.names_for(place))
        return spellings == 1 or (spellings == 0 and self.for_many_places)

    def _home_of(self, measure: str, usable: list[Path]) -> Path:
        taken = {path.name.lower() for path in (*self.files, *self.plain)}
        paths = (self.folder / f"{HOMES.get(measure, 'cases')}{'_added' * count}.csv" for count in itertools.count())
        path = next(path for path in paths if path in usable or path.name not in taken)
        self.plain.setdefault(path, PlainTable.empty(measure, self.for_many_places))
        return path
