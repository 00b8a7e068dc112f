"""A cell as text, and the words in it."""

import datetime
import functools
import re
import unicodedata
from typing import Any

Row = list[str]
MARKS = "*^+†‡£$§¹²³⁰⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈ"  # what publishers use to point to a footnote
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad\x1a"))
DASHES = dict.fromkeys(map(ord, "‐‑‒–—−"), "-")
TIDY = INVISIBLE | DASHES


def text_of(cell: Any) -> str:
    """One line of trimmed text. A workbook's number is written so that it has only one reading."""
    if isinstance(cell, str):
        return " ".join((cell if cell.isascii() else cell.translate(TIDY)).split())
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else re.sub(r"\.\d{3}$", r"\g<0>0", repr(cell))
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return str(cell)


@functools.lru_cache(maxsize=100_000)
def words(text: str) -> str:
    """Lower-case words with no accents or punctuation: "No. of Décès" is "no of deces"."""
    letters = unicodedata.normalize("NFKD", re.sub("[¹²³⁰⁴-⁹ᵃᵇᶜᵈ]", "", text).casefold())
    return " ".join(
        re.findall(
            r"[^\W_]+|[<>%]|(?<=\d)\+", "".join(letter for letter in letters if not unicodedata.combining(letter))
        )
    )


def shown(text: str) -> str:
    """A user's text, quoted and short enough for a message."""
    return repr(text if len(text) <= 120 else f"{text[:117]}...")


def select_option(text: str) -> str:
    """The option that picks this text. It is safe to paste into a shell, and matches since punctuation is ignored."""
    return '--select "' + re.sub(r'["$`!\\“”„\x00-\x1f]', " ", text[:200]) + '"'


def cell_at(row: Row, index: int) -> str:
    return row[index] if index < len(row) else ""


def filled_in(row: Row) -> list[str]:
    return [cell for cell in row if cell]
