"""What the user said about a file's layout, kept so that the next file of that layout needs no options."""

import contextlib
import dataclasses
import io
from pathlib import Path
from typing import Any, Literal

from ruamel.yaml import YAML

from malariafit.base.errors import UserError
from malariafit.base.settings import Settings, read_yaml, validate
from malariafit.reader.document import parsed
from malariafit.reader.options import Decimal, FinancialYear, Options, Unit
from malariafit.reader.place_names import same_place
from malariafit.reader.reading import read_series
from malariafit.tables.folders import DATA

CHOICES = Path(DATA) / "choices.yaml"
OF_ANY_PLACE = {"column", "encoding"}
# The other choices are kept only along with one of these, since "year,value" says too little to be known again.
DISTINCTIVE = {"column", "select", "also", "sum_parts", "sum", "accepted", "financial_year"}


class Choice(Settings):
    """The options of one addition."""

    place: str
    headings: list[str]  # without their periods
    column: tuple[str, ...] = ()
    encoding: str | None = None
    measure: str | None = None
    select: tuple[str, ...] = ()
    also: tuple[str, ...] = ()
    sum_parts: bool = False
    sum: tuple[str, ...] = ()
    accept_52_weeks: bool = False
    unit: Unit | None = None
    decimal: Decimal | None = None
    financial_year: FinancialYear | None = None
    cumulative: bool | None = None
    accepted: tuple[str, ...] = ()

    @property
    def options(self) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True, exclude={"place", "headings"})


class Choices(Settings):
    format: Literal[1] = 1
    layouts: list[Choice] = []


def _stored() -> list[Choice]:
    return validate(Choices, read_yaml(CHOICES) or {}, CHOICES.as_posix()).layouts if CHOICES.is_file() else []


def _given(options: Options) -> dict[str, object]:
    given = dataclasses.asdict(options)
    return {key: given[key] for key in given if key in Choice.model_fields and given[key] != getattr(Options(), key)}


def remembered(content: bytes, name: str, place: str | None, options: Options) -> dict[str, Any]:
    """The earlier options for this layout. Any that the user gives now set aside all but the names of columns."""
    given = _given(options)
    earlier: dict[str, Any] = {}
    for choice in _stored():
        with contextlib.suppress(UserError):  # then it is another layout, or holds other indicators
            document = parsed(content, name, options.encoding or choice.encoding, choice.column)
            if document.layout != choice.headings:
                continue
            earlier |= {key: value for key, value in choice.options.items() if key in OF_ANY_PLACE}
            if not given and same_place(place or next(iter(document.places), ""), choice.place):
                read_series(document, choice.place, dataclasses.replace(options, **choice.options))
                earlier |= choice.options
    return {key: value for key, value in earlier.items() if key not in given}


def with_choice(place: str, headings: list[str], options: Options) -> dict[Path, bytes]:
    """The record with these options in it, or nothing if there is nothing new to keep."""
    earlier, choice = _stored(), Choice.model_validate({"place": place, "headings": headings} | _given(options))
    if not DISTINCTIVE & set(choice.options) or choice in earlier:
        return {}
    kept = [other for other in earlier if other.headings != headings or not same_place(other.place, place)]
    text, yaml = io.StringIO(), YAML(pure=True)
    yaml.default_flow_style = None
    yaml.dump(
        {"format": 1, "layouts": [layout.model_dump(mode="json", exclude_defaults=True) for layout in (*kept, choice)]},
        text,
    )
    return {CHOICES: text.getvalue().encode()}
