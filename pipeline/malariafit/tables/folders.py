"""Which folder holds which place."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any, Literal

from malariafit.base.errors import UserError
from malariafit.base.settings import Settings, read_yaml, validate
from malariafit.reader.cells import words
from malariafit.reader.limits import file_bytes
from malariafit.reader.place_names import same_place
from malariafit.reader.regions import look_alikes

DATA = "data"
ABOUT = "place.yaml"
TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
NOTE_NAMES = ("readme", "notes", "licence", "license", "sources")
LONGEST_NAME = 60
RESERVED_BY_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
READ_AS_VALUES = re.compile(r"\d.*|true|false|null|yes|no|on|off|y|n")  # by YAML, when the name is an analysis's key


class About(Settings):
    """A folder's place.yaml."""

    format: Literal[1, 2] = 1  # 2, once it holds parts of years, groups or the measures that came with them
    place: str | None = None  # none, if the tables have a column of places
    within: str | None = None  # its country
    frozen: bool = False  # an earlier vintage, kept as it was

    def as_bytes(self) -> bytes:
        keys = {"format": self.format} | self.model_dump(exclude_defaults=True)
        return "".join(f"{key}: {quoted(value)}\n" for key, value in keys.items()).encode()


def of_format_2(folder: Path, described: About) -> bytes:
    """The folder's place.yaml, marked so that a release that would overlook some of its values refuses it."""
    if not (path := folder / ABOUT).is_file():
        return described.model_copy(update={"format": 2}).as_bytes()
    text, count = re.subn(rb"(?m)^((?:\xef\xbb\xbf)?format: *)1\b", rb"\g<1>2", file_bytes(path))
    return text if count else about(folder).model_copy(update={"format": 2}).as_bytes()


def quoted(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def files_in(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise UserError(f"{folder.as_posix()}: cannot be read: {error.strerror}. Check its permissions.") from error


def table_files(folder: Path) -> dict[Path, bytes]:
    """The content of every table, leaving out notes and the lock files of spreadsheet programs."""
    return {
        path: file_bytes(path)
        for path in files_in(folder)
        if path.suffix.lower() in TABLE_SUFFIXES
        and not path.name.startswith((".", "~"))
        and path.stem.lower() not in NOTE_NAMES
    }


def about(folder: Path) -> About:
    path = folder / ABOUT
    return validate(About, read_yaml(path) or {}, path.as_posix()) if path.is_file() else About()


def study_folders(root: Path, analyses: Any) -> dict[Path, About]:
    """The folders that the analyses name, and those in data/ that describe themselves."""
    folders = {path.parent: about(path.parent) for path in sorted((root / DATA).glob(f"*/{ABOUT}"))}
    for entry in analyses.values() if isinstance(analyses, dict) else ():
        if isinstance(entry, dict) and isinstance(entry.get("data"), str) and isinstance(entry.get("place"), str):
            description = folders.get(root / entry["data"]) or about(root / entry["data"])
            folders[root / entry["data"]] = description.model_copy(
                update={"place": description.place or entry["place"]}
            )
    return folders


def folders_of(place: str, folders: dict[Path, About]) -> list[Path]:
    return [
        path
        for path, description in folders.items()
        if description.place and not description.frozen and same_place(place, description.place)
    ]


def safe_name(place: str) -> str:
    """A name for a folder and an analysis, valid on every system, whatever the place's name holds."""
    name = "_".join(re.findall("[a-z0-9]+", words(place)))[:LONGEST_NAME]
    if not name:
        return f"place_{hashlib.sha256(place.encode(errors='replace')).hexdigest()[:8]}"
    return f"place_{name}" if RESERVED_BY_WINDOWS.fullmatch(name) or READ_AS_VALUES.fullmatch(name) else name


def folder_for(place: str, folders: dict[Path, About], said_new: bool) -> Path:
    """The place's own folder, or a new one. A likely slip for a known place is refused, unless it is said to be new."""
    own = folders_of(place, folders)
    if len(own) > 1:
        raise UserError(
            f"{place} has several folders. Choose: {' or '.join(f'--to {folder.as_posix()}' for folder in own)}."
        )
    if own:
        return own[0]
    new = Path(DATA, safe_name(place))
    known = [description.place for description in folders.values() if description.place and not description.frozen]
    if close := look_alikes(place, known, cutoff=0.92 if said_new else 0.75):
        raise UserError(
            f"The study has no place {place!r}. Did you mean {' or '.join(map(repr, close))}? "
            f"If it is a new place, give --to {new.as_posix()}."
        )
    if new.is_file() or any(not is_draft(path) for path in files_in(new)):
        raise UserError(f"{new.as_posix()}: exists, but is not the folder of {place}. Name a folder with --to.")
    return new


def is_draft(path: Path) -> bool:
    """Whether the file was left by an addition that was cut short."""
    return path.name.startswith(".") and path.suffix == ".partial"


def destination(
    names: list[str], to: Path | None, folders: dict[Path, About], said_new: bool
) -> tuple[Path, About | None]:
    """The folder to add to, and what is known of it if it is not new.

    `names` are the place's: the file's, then the user's.
    """
    if not names or not words(names[0]):
        raise UserError("Say whose values these are, with --place.")
    if to is None:
        to = folder_for(next((name for name in names if folders_of(name, folders)), names[0]), folders, said_new)
    elif to.resolve().is_relative_to(Path.cwd().resolve()):
        to = to.resolve().relative_to(Path.cwd().resolve())
    known = folders.get(to) or (about(to) if table_files(to) else None)
    if known and known.place and not any(same_place(name, known.place) for name in names):
        raise UserError(f"{to.as_posix()}: holds {known.place}, not {names[0]}. Name another folder with --to.")
    return to, known
