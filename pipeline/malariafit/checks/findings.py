"""The verdict of one check, in words."""

from collections.abc import Iterable
from typing import Any

from malariafit.base.words import listed

Finding = dict[str, Any]


def finding(check: str, passed: Any, *sentences: str) -> Finding:
    return {"check": check, "passed": bool(passed), "sentence": " ".join(filter(None, sentences))}


def naming(template: str, items: Iterable[object]) -> str:
    """The template with the items in place of its braces, or nothing if there are none."""
    words = listed(items)
    return template.format(words) if words else ""
