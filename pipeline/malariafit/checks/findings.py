"""The verdict of one check, in words."""

from collections.abc import Iterable
from typing import Any

from malariafit.base.records import Record
from malariafit.base.words import listed

INFORMED, PARTLY, PRIOR = "informed by the data", "partly informed by the data", "set by the prior"


class Finding(Record):
    """The sentence is for people to read. Whatever a page needs from it has a field of its own."""

    check: str
    passed: bool
    sentence: str
    years: list[int] = []  # those at fault


def finding(check: str, passed: Any, *sentences: str, **details: Any) -> Finding:
    return Finding(check=check, passed=bool(passed), sentence=" ".join(filter(None, sentences)), **details)


def naming(template: str, items: Iterable[object]) -> str:
    """The template with the items in place of its braces, or nothing if there are none."""
    words = listed(items)
    return template.format(words) if words else ""


def apart(model: dict[str, Any], low: float, high: float) -> bool:
    """Whether two 95% intervals do not even overlap, which chance does less than once in twenty."""
    return bool(model["q975"] < low or high < model["q025"])
