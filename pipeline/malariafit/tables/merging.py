"""Which of a folder's tables each new value goes into."""

import itertools
from collections.abc import Mapping
from pathlib import Path

from malariafit.base.errors import UserError
from malariafit.reader.document import parsed
from malariafit.tables.plain_table import PlainTable, heading_of
from malariafit.tables.revisions import Change
from malariafit.tables.store import Stored

# The other measures go in cases.csv.
HOMES = {"population": "population", "estimated_cases": "estimates", "prevalence": "surveys", "net_use": "net_use"}


class FolderTables:
    """A folder's tables while they are added to. Every cell that no change touches stays as it was."""

    def __init__(self, folder: Path, files: Mapping[Path, bytes], for_many_places: bool) -> None:
        self.folder = folder
        self.plain = {path: table for path, content in files.items() if (table := PlainTable.of(path, content))}
        self.files = files
        self.for_many_places = for_many_places or any(
            len(parsed(content, path.as_posix()).places) > 1 for path, content in files.items()
        )
        self.touched: set[Path] = set()

    def put(self, place: str, stored: Stored, change: Change) -> None:
        measure = change.new.measure
        usable = [path for path, table in self.plain.items() if self._can_hold(table, place, change)]
        holding = [path for path in usable if self.plain[path].has(heading_of(measure))]
        if change.old:
            targets = stored.files[change.old]
            if other := next((path for path in targets if path not in holding), None):
                raise UserError(
                    f"{other.as_posix()}: holds {measure} for {change.new.year} in a layout of its own, which is "
                    "never rewritten. Change that value by hand."
                )
        else:
            targets = holding[:1] or [self._home_of(measure, usable)]
        for path in targets:
            self.plain[path].put(place, change)
            self.touched.add(path)

    def contents(self) -> dict[Path, bytes]:
        """The new bytes of each table that changed."""
        return {path: self.plain[path].as_bytes() for path in sorted(self.touched)}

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
