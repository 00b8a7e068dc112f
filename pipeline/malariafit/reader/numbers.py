"""The number in a cell, with its bounds, however it is grouped."""

import functools
import re
from collections.abc import Iterable

from malariafit.reader.cells import MARKS, shown
from malariafit.reader.options import Decimal

MISSING = {"", "-", "--", ".", "..", "...", "…", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "no data", "nd"}
LARGEST = 1e13
LONGEST = 100
BOUNDS = re.compile(r"(.+?) ?[\[(](?:(?:95% ?)?[CU]I:? ?)?(.+?) ?(?:-|to|;|, ) ?(.+?)[\])]")
INTERVAL = re.compile(r"[\[(]?(\d[\d.,]*) ?%? ?(?:-|to|à|a|;|:|, ) ?(\d[\d.,]*) ?%?[\])]?")
FOOTNOTE = re.compile(rf"(?:[{re.escape(MARKS)} ]|\[\w\]|\([a-z]\))+$")
FORMS = {
    decimal: re.compile(
        rf"\+?(\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:{indian}\d\d)+{indian}\d{{3}}|(?=[{mark}]\d))"
        rf"(?:[{mark}](\d*))?([eE][-+]?\d{{1,2}})?"
    )
    for decimal, mark, group, indian in ((Decimal.point, ".", ",", ","), (Decimal.comma, ",", ".", " "))
}


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def are_flags(cells: list[str]) -> bool:
    """Whether the cells are single digits, which may be the codes of a few groups.

    A table that was saved with gaps writes 1 as 1.0.
    """
    return bool(cells) and all(re.fullmatch(r"\d(\.0+)?", cell) for cell in cells)


def ends_of(bounds: list[str]) -> list[str]:
    """The cells of an interval, with both ends apart if one cell holds them."""
    return list(match.groups()) if len(bounds) == 1 and (match := INTERVAL.fullmatch(bounds[0])) else bounds


def _parts(cell: str) -> list[str]:
    """The value, then its bounds if the cell holds them."""
    if len(cell) > LONGEST:
        return [cell]
    cell = FOOTNOTE.sub("", cell.removeprefix("'"))
    match = BOUNDS.fullmatch(cell)
    return [part.strip() for part in match.groups()] if match else [cell]


def _readings(text: str) -> dict[Decimal, float]:
    matches = {decimal: len(text) <= LONGEST and form.fullmatch(text) for decimal, form in FORMS.items()}
    return {
        decimal: float(re.sub(r"\D", "", match[1]) + f".{match[2] or 0}{match[3] or ''}")
        for decimal, match in matches.items()
        if match and not (match[3] and re.search(r"\D", match[1]))  # digits before an exponent are never grouped
    }


@functools.lru_cache(maxsize=100_000)
def is_number(cell: str) -> bool:
    return cell.isdecimal() or bool(_readings(_parts(cell.removeprefix("-"))[0].rstrip(" %")))


def count_in(cell: str, decimal: Decimal | None) -> float | None:
    """The count in a cell, or None. It is only compared with others, and so is never an error."""
    try:
        return next(iter(numbers_in(cell, decimal, whole=True)), None)
    except ValueError:
        return None


def decimal_mark(cells: Iterable[str], largest: float) -> Decimal | None:
    """The decimal mark that these cells settle between them.

    12.5 or 1,234,567 shows a point, as does 472.812 per 1000.
    """
    shown_by = set()
    for part in (part for cell in cells if not cell.isdecimal() for part in _parts(cell)):
        possible = [decimal for decimal, value in _readings(part).items() if value <= largest]
        if len(possible) == 1:
            shown_by.add(possible[0])
    return shown_by.pop() if len(shown_by) == 1 else None


def numbers_in(cell: str, decimal: Decimal | None, whole: bool) -> list[float]:
    """The numbers in a cell: none, one, or three with the bounds.

    `whole` says they are counts, so that 928,220 is not a fraction.
    """
    if cell.isdecimal() and len(cell) < 13:  # as nearly all are
        return [float(cell)]
    return [] if is_missing(cell) else [_number(part, decimal, whole) for part in _parts(cell)]


def _number(text: str, decimal: Decimal | None, whole: bool) -> float:
    readings = _readings(text)
    if not readings:
        if text.startswith("-") and is_number(text):
            raise ValueError(f"{text} is negative. Correct it, or leave the cell blank if the value is unknown")
        raise ValueError(f"{shown(text)} is not a number. Correct it, or leave the cell blank if the value is unknown")
    if len(set(readings.values())) > 1 and not decimal and not (whole and "," in text):
        raise ValueError(
            f"{text} could be {min(readings.values()):g} or {max(readings.values()):.0f}. "
            "Say which mark begins the decimals: --decimal point or --decimal comma"
        )
    value = readings.get(decimal or Decimal.point, next(iter(readings.values())))
    if value > LARGEST:
        raise ValueError(f"{text} is too large to be a count of people. Correct it")
    return value
