"""Hashes of what a stage depends on: files, parts of configs, and code."""

import functools
import json
import re
from collections.abc import Callable
from pathlib import Path

from malariafit.base.files import digest, read_bytes
from malariafit.base.settings import lookup, read_yaml

PACKAGE = Path(__file__).parent.parent
# Ten times faster than parsing, which every run that has nothing to do would wait for. A test holds it to Python's own.
IMPORT = re.compile(r"from malariafit([\w.]*) import (\([^)]*\)|.*)")
# Strings are matched whole, so that nothing inside one is taken for a remark.
STRING = r"""  \"{3} [\s\S]*? \"{3}  |  '{3} [\s\S]*? '{3}  |  "(?:[^"\\\n]|\\.)*"  |  '(?:[^'\\\n]|\\.)*'  """
COMMENT_OR_EMPTY_LINE = re.compile(rf"(?P<kept>{STRING})  |  (?:\A|\s+) \# .*  |  \n (?=\n)", re.VERBOSE)
DOCSTRING = re.compile(
    rf'(?P<lead> \A | :\n[ ]+ ) """ (?: (?!""") [\s\S] )* """ (?=\n|\Z)  |  (?P<kept>{STRING})', re.VERBOSE
)
STRAY = (".", "~", "__pycache__", "Thumbs.db", "desktop.ini")  # drafts, lock files and what file browsers leave
LARGE = 1_000_000  # bytes


def content_hash(content: bytes) -> str:
    """Text is hashed with the line endings that git gives it, so that a clone is as fresh as its source."""
    return digest(content if b"\0" in content else content.replace(b"\r\n", b"\n"))


@functools.lru_cache(maxsize=64)
def _remembered_hash(path: Path, *_state: int) -> str:
    return content_hash(read_bytes(path))


def _file_hash(path: Path) -> str:
    """Draws are large, and several stages ask for their hash."""
    state = path.stat()
    if state.st_size < LARGE:
        return content_hash(read_bytes(path))
    return _remembered_hash(path.absolute(), state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns)


def _files_in(folder: Path) -> list[Path]:
    return [
        path
        for path in folder.rglob("*")
        if not any(part.startswith(STRAY) for part in path.relative_to(folder).parts) and path.is_file()
    ]


def without_remarks(source: str) -> str:
    """Python, YAML or TOML with no comments or empty lines, and empty docstrings. A test holds it to their parsers."""
    uncommented = COMMENT_OR_EMPTY_LINE.sub(r"\g<kept>", source).strip()
    return DOCSTRING.sub(lambda match: match["kept"] or f'{match["lead"]}""', uncommented)


@functools.cache
def _code_hash(path: Path) -> str:
    if path.suffix in (".py", ".yaml", ".toml"):
        return digest(without_remarks(path.read_text("utf-8")).encode())
    return _file_hash(path)


def _joint_hash(folder: Path, files: list[Path], hash_of: Callable[[Path], str] = _file_hash) -> str:
    lines = sorted(f"{file.relative_to(folder).as_posix()} {hash_of(file)}" for file in files)
    return digest("\n".join(lines).encode())


def fingerprint(root: Path, name: str) -> str | None:
    """The hash of a file or a folder. None if it is absent.

    `file.yaml#key#key` stands for the values in that part of a config, and `file.yaml#` for all its values.
    """
    file, *keys = name.split("#") if ".yaml#" in name else [name]
    path = root / file
    if not path.exists():
        return None
    if keys:
        part = lookup(read_yaml(path), [key for key in keys if key])
        return digest(json.dumps(part, default=str).encode())
    return _file_hash(path) if path.is_file() else _joint_hash(path, _files_in(path))


@functools.cache
def _used_by(path: Path) -> list[Path]:
    """The modules that a module imports. One that looks beside itself also uses the other kinds of file there."""
    if path.suffix != ".py":
        return []
    source, used = path.read_text("utf-8"), []
    for module, names in IMPORT.findall(source):
        target = PACKAGE.joinpath(*module.split("."))
        if target.is_dir():
            files = (target / f"{name}.py" for name in re.findall(r"\w+", re.sub(r" as \w+|#.*", "", names)))
            used += [file if file.is_file() else target / "__init__.py" for file in files]
        else:
            used.append(target.with_suffix(".py"))
    beside = _files_in(path.parent) if "__file__" in source else []
    return [file for file in used if file.is_file()] + [file for file in beside if file.suffix != ".py"]


def code_of(stage: str) -> list[Path]:
    """The files that a stage, or another module of this folder, uses directly or not."""
    modules = PACKAGE / "study"
    reached, waiting = set(), [*modules.glob(f"stages/{stage}_stage.py")] or [*modules.rglob(f"{stage}.py")]
    while waiting:
        if (path := waiting.pop()) not in reached:
            reached.add(path)
            waiting += _used_by(path)
    return sorted(reached)


@functools.cache
def code_fingerprint(stage: str) -> str:
    return _joint_hash(PACKAGE, code_of(stage), _code_hash)
