"""Reading YAML within limits, and checking it against a schema with messages that a user can act on."""

import codecs
import copy
import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from ruamel.yaml import YAML, YAMLError, events

from malariafit.base.errors import UserError, suggest

MOST_BYTES = 1_000_000
MOST_DEPTH = 20
MOST_VALUES = 100_000  # with every alias expanded


class Settings(BaseModel):
    """A part of a config or model file. Unknown keys are mistakes."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        given = cls.expand(given)
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise ValueError(f"unknown key {key!r}. {suggest(str(key), known)}")
        return given

    @classmethod
    def expand(cls, given: Any) -> Any:
        """The long form of a shorthand. Subclasses that have one override this."""
        return given


Schema = TypeVar("Schema", bound=BaseModel)


def validate(schema: type[Schema], given: Any, where: str) -> Schema:
    try:
        return schema.model_validate(given)
    except ValidationError as error:
        lines = []
        for problem in error.errors():
            key = ".".join(str(part) for part in problem["loc"])
            cause = problem["msg"].removeprefix("Value error, ").replace("Field required", "is missing")
            if problem["type"] == "model_type":
                cause = "should hold keys with values"
            lines.append(": ".join(part for part in (where, key, cause) if part))
        raise UserError("\n".join(lines)) from error


class _Refused(Exception):
    """A fault in YAML's content, found where the file's name is not known."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


def _located(path: Path, line: int | None) -> str:
    return f"{path}, line {line}" if line else str(path)


def read_yaml(path: Path) -> Any:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise UserError(f"{path}: is larger than the limit of {MOST_BYTES:,} bytes for YAML.")
        return copy.deepcopy(_parse(path.read_bytes()))
    except _Refused as error:
        raise UserError(f"{_located(path, error.line)}: {error}") from error
    except OSError as error:
        raise UserError(f"{path}: cannot be read: {error.strerror}.") from error
    except (YAMLError, ValueError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        where = _located(path, mark.line + 1 if mark else None)
        raise UserError(f"{where}: not valid YAML: {getattr(error, 'problem', error)}.") from error


@functools.lru_cache(maxsize=64)
def _parse(content: bytes) -> Any:
    try:
        content.decode("utf-16" if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8")
    except UnicodeDecodeError as error:  # DVC reads the same file, and only as UTF-8
        line = content.count(b"\n", 0, error.start) + 1
        raise _Refused("is not UTF-8 text. Save the file again, with UTF-8 as its encoding.", line) from error
    _check_size(YAML(typ="safe", pure=True).parse(content))
    return YAML(typ="safe", pure=True).load(content)


def shared_parts(path: Path) -> list[tuple[str, int]]:
    """The name and line of each alias that stands for a mapping or a list."""
    read_yaml(path)
    stream = list(YAML(typ="safe", pure=True).parse(path.read_bytes()))
    parts = {event.anchor for event in stream if isinstance(event, events.CollectionStartEvent)}
    return [(x.anchor, x.start_mark.line + 1) for x in stream if isinstance(x, events.AliasEvent) and x.anchor in parts]


def _check_size(stream: Iterable[events.Event]) -> None:
    count = 0
    anchored: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    for event in stream:
        if isinstance(event, events.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise _Refused(f"the alias *{event.anchor} stands inside its own anchor.")
            count += anchored.get(event.anchor, 1)
        elif isinstance(event, events.CollectionStartEvent):
            opened.append((event.anchor, count))
            count += 1
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before = opened.pop()
            anchored[anchor] = count - before
        else:
            count += 1
        if len(opened) > MOST_DEPTH:
            raise _Refused(f"is nested deeper than the limit of {MOST_DEPTH} levels.")
        if count > MOST_VALUES:
            raise _Refused(f"with its aliases expanded, holds over {MOST_VALUES:,} values, the limit.")


def lookup(content: Any, keys: list[str]) -> Any:
    """The value under these keys, one inside another. None if any is absent."""
    for key in keys:
        content = {str(name): value for name, value in content.items()}.get(key) if isinstance(content, dict) else None
    return content
