"""Turning results into bytes, and writing them all or not at all."""

import hashlib
import json
import math
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import platformdirs

from malariafit.base.errors import UserError

if TYPE_CHECKING:
    import pandas

FORMULA_STARTS = ("=", "+", "-", "@")
SIGNIFICANT_DIGITS = 10
# A draft is named for the process that writes it, except by earlier releases.
DRAFT = re.compile(r"\..+\.[0-9a-f]{32}(?:-(?P<process>[0-9]{1,10}))?\.partial")


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise UserError(
            f"{path}: cannot be read: {error.strerror}. Close any program that has it open, and check its permissions."
        ) from error


def write_files(contents: Mapping[Path, bytes | None]) -> None:
    """Write every file beside its target, and only then move them all into place. None removes a file.

    If a move fails, as when a spreadsheet program holds the file open, the earlier moves are undone.
    """
    for folder in {path.parent for path in contents}:
        clear_abandoned_drafts(folder)
    drafts = {path: _beside(path) for path in contents}
    backups: dict[Path, Path] = {}
    changed: list[Path] = []
    last = next(reversed(drafts), None)
    try:
        for path, content in contents.items():
            if path.is_file() and path != last:  # nothing can fail after the last move
                backups[path] = _beside(path)
                shutil.copy2(path, backups[path])
            if content is not None:
                path.parent.mkdir(parents=True, exist_ok=True)
                with drafts[path].open("wb") as draft:
                    draft.write(content)
                    draft.flush()
                    os.fsync(draft.fileno())
        for path, content in contents.items():
            _move(None if content is None else drafts[path], path)
            changed.append(path)
    except OSError as error:
        raise UserError(f"{path}: cannot be written: {error.strerror}.") from error
    finally:
        if len(changed) < len(contents):
            for path in changed:
                _move(backups.get(path), path)
        for leftover in filter(os.path.exists, (*drafts.values(), *backups.values())):
            leftover.unlink()


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex}-{os.getpid()}.partial")


def clear_abandoned_drafts(folder: Path, at_any_depth: bool = False) -> None:
    """Remove what `write_files` left in processes that were killed. A process that lives keeps its drafts."""
    with suppress(OSError):  # a draft that stays does no harm
        for path in list(folder.glob("**/.*.partial" if at_any_depth else ".*.partial")):
            if (draft := DRAFT.fullmatch(path.name)) and not (draft["process"] and _lives(int(draft["process"]))):
                path.unlink(missing_ok=True)


def _lives(process: int) -> bool:
    import psutil  # seldom needed

    try:
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)


def _move(source: Path | None, target: Path) -> None:
    if source:
        source.replace(target)
    else:
        target.unlink(missing_ok=True)


def cache_folder() -> Path:
    return Path(os.environ.get("MALARIAFIT_CACHE") or platformdirs.user_cache_dir("malariafit"))


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def plain(value: Any) -> Any:
    """Built-in types for NumPy's, None for a number that is not finite, and no digits that are noise."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.{SIGNIFICANT_DIGITS}g}") if math.isfinite(value) else None
    return value


def json_bytes(value: Any) -> bytes:
    return (json.dumps(plain(value), indent=1, ensure_ascii=False) + "\n").encode()


def csv_bytes(rows: "pandas.DataFrame | Iterable[Mapping[str, Any]]", columns: Iterable[str] | None = None) -> bytes:
    """A table whose text cells no spreadsheet will take for a formula."""
    import pandas  # slow to import, and the command line starts without it

    def text(value: Any) -> str:
        cell = safe_cell(value)
        return "" if cell is None else str(cell)

    table = rows if isinstance(rows, pandas.DataFrame) else pandas.DataFrame(list(map(dict, rows)), dtype=object)
    if columns:
        table = table.reindex(columns=list(columns))
    return table.map(text).rename(columns=text).to_csv(index=False, lineterminator="\n").encode()


def safe_cell(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS):
        return f"'{value}"
    return value


def unmarked(cell: str) -> str:
    """The text that `safe_cell` was given."""
    return cell[1:] if cell.startswith("'") and cell[1:].lstrip().startswith(FORMULA_STARTS) else cell
