"""A sheet of cells as text, and the words in them."""

import datetime
import functools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from malariafit.base.files import unmarked

Row = list[str]
MARKS = "*^+†‡£$§¹²³⁰⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈ"  # what publishers use to point to a footnote
RAISED = str.maketrans("0123456789abcd", "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈ")
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad\x1a"))
DASHES = dict.fromkeys(map(ord, "‐‑‒–—−"), "-")
TIDY = INVISIBLE | DASHES | str.maketrans("．％", ".%")
CODE = re.compile(r"https?://\S+|(?=.*[\d_])[\w.:/-]+|[A-Z.-]{2,6}|(?=.+[A-Z].*[A-Z])[A-Za-z]{11}")  # last, DHIS2's


@dataclass
class Sheet:
    """One sheet of a file, as rows of text. Rows and columns are counted from 0."""

    name: str  # empty for a text file
    rows: list[Row]
    hidden: bool = False
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[tuple[range, range]] = field(default_factory=list)  # rows and columns

    def within(self, rows: range, columns: range) -> Iterator[tuple[Row, int]]:
        """Each cell that it has in these rows and columns, as its row and its index."""
        for row in self.rows[rows.start : rows.stop]:
            yield from ((row, at) for at in range(columns.start, min(columns.stop, len(row))))


def text_of(cell: Any) -> str:
    """A cell as one line of trimmed text. A workbook's number is written so that it has only one reading."""
    if isinstance(cell, str):
        if not cell.isascii():  # the digits of other scripts too
            cell = re.sub(r"(?![0-9])\d", lambda digit: str(int(digit[0])), cell.translate(TIDY))
        return " ".join(unmarked(cell).split())
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell))
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return "" if cell is None else str(cell)


def shows_percentage(number_format: str | None) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format or "")


def as_percentage(cell: str) -> str:
    """What a spreadsheet shows for a number in its percentage format, which stores 26.7% as 0.267."""
    return f"{text_of(round(100 * float(cell), 10))}%" if re.fullmatch(r"-?\d+(\.\d+)?(e-\d+)?", cell) else cell


@functools.lru_cache(maxsize=100_000)
def words(text: str) -> str:
    """Lower-case words with no accents or punctuation: "No. of Décès" is "no of deces"."""
    text = re.sub("[¹²³⁰⁴-⁹ᵃᵇᶜᵈ]", "", text).replace("≤", "<").replace("≥", ">")
    letters = (letter for letter in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+|[<>%]|(?<=\d)\+", "".join(letters)))


@functools.lru_cache(maxsize=1000)
def whole(pattern: str) -> re.Pattern[str]:
    """The pattern, matching whole words only."""
    return re.compile(rf"(?<!\S)(?:{pattern})(?!\S)")


def has(pattern: str, text: str) -> str:
    """The first whole words of the text that match the pattern, or "" if none do."""
    return match[0] if (match := whole(pattern).search(text)) else ""


def without(pattern: str, text: str) -> str:
    return " ".join(whole(pattern).sub("", text).split())


def is_code(cell: str) -> bool:
    return bool(CODE.fullmatch(cell))


def shown(text: str) -> str:
    """A user's text, quoted and short enough for a message."""
    return repr(text if len(text) <= 120 else f"{text[:117]}...")


def some_of(texts: Iterable[str], most: int = 5) -> str:
    texts = list(dict.fromkeys(texts))
    return ", ".join(map(shown, texts[:most])) + (f" and {len(texts) - most} more" if texts[most:] else "")


def option(name: str, text: str) -> str:
    """An option that names this text. It is safe to paste into a shell, and matches since punctuation is ignored."""
    return f'--{name} "' + re.sub(r'["$`!\\“”„\x00-\x1f]', " ", text[:200]) + '"'


def letters_of(index: int) -> str:
    """A column as a spreadsheet names it."""
    return (letters_of(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def index_of(letters: str) -> int:
    return functools.reduce(lambda number, letter: 26 * number + ord(letter) - ord("A") + 1, letters, 0) - 1


def cell_at(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def filled_in(row: Row) -> list[str]:
    return [cell for cell in row if cell]


def mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    """Whether most cells pass the test. "Total" is left out, since it may stand in any column."""
    cells = [cell for cell in cells if "total" not in cell.lower()] or cells
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)
