"""The tables that are given to `fit`: DataFrames, files and folders."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import pandas

from malariafit.base.errors import UserError
from malariafit.base.words import listed
from malariafit.reader.document import parsed
from malariafit.reader.limits import file_bytes
from malariafit.reader.place_names import offer, place_key, same_place
from malariafit.tables.folders import TABLE_SUFFIXES, about, table_files
from malariafit.tables.store import Stored, stored_in

GivenTable: TypeAlias = pandas.DataFrame | str | os.PathLike[str]
UNNAMED_PLACE = "the place"


def _as_csv(frame: pandas.DataFrame) -> bytes:
    """The index is kept if it has a name, or if it may hold the years."""
    has_years = "year" in [str(name).casefold() for name in frame.columns]
    counts_rows = frame.index.equals(pandas.RangeIndex(len(frame)))
    keep_index = any(frame.index.names) or not (has_years or counts_rows)
    return frame.to_csv(index=keep_index, lineterminator="\n").encode()


def _files_at(path: Path) -> dict[Path, bytes]:
    if path.is_dir():
        if not (files := table_files(path)):
            raise UserError(f"{path}: holds no table. A table's name ends in one of {', '.join(TABLE_SUFFIXES)}.")
        return files
    if path.suffix.lower() not in TABLE_SUFFIXES:
        raise UserError(f"{path}: is no folder, and its name does not end in one of {', '.join(TABLE_SUFFIXES)}.")
    return {path: file_bytes(path)}


class GivenTables:
    def __init__(self, data: GivenTable | Sequence[GivenTable]) -> None:
        tables = list(data) if isinstance(data, list | tuple) else [data]
        if not tables:
            raise UserError("data: is an empty list. Give a DataFrame, a file or a folder.")
        self.contents: dict[Path, bytes] = {}  # by the names that messages use
        self.owners: dict[Path, str] = {}  # the place of each folder that has a place.yaml
        for number, table in enumerate(tables, 1):
            if isinstance(table, pandas.DataFrame):
                self.contents[Path(f"DataFrame {number}" if len(tables) > 1 else "the DataFrame")] = _as_csv(table)
            elif isinstance(table, str | os.PathLike):
                files = _files_at(Path(table))
                self.contents |= files
                folder = next(iter(files)).parent
                if owner := about(folder).place:
                    self.owners[folder] = owner
            else:
                kind = type(table).__name__
                raise UserError(f"data: must be a DataFrame, a file, a folder, or a list of those, not {kind}.")

    def places(self) -> list[str]:
        """The places that the tables name, or else those of their folders."""
        named = [name for path, content in self.contents.items() for name in parsed(content, path.as_posix()).places]
        return sorted({place_key(name): name for name in reversed(named or list(self.owners.values()))}.values())

    def only_place(self) -> str:
        places = self.places()
        if len(places) > 1:
            raise UserError(f"The data are of {listed(places[:30])}. Choose one with `place`.")
        return places[0] if places else UNNAMED_PLACE

    def observations_of(self, place: str) -> Stored:
        for path, content in self.contents.items():
            owner = self.owners.get(path.parent, place)
            if not same_place(owner, place) and not parsed(content, path.as_posix()).places:
                remedy = f"Give the data of {place}, or leave out `place`."
                raise UserError(f"{path.parent.as_posix()}: holds {owner}, not {place}. {remedy}")
        stored = stored_in(self.contents, place, no_options="\n`fit` takes no such options, so correct the table.")
        if stored.observations.empty:
            remedy = offer(place, self.places()) if self.places() else " ".join(stored.warnings)
            raise UserError(f"The data hold nothing for {place}. {remedy}".strip())
        return stored
