"""The verdict of one check, in words."""

from collections.abc import Iterable
from typing import Any

Finding = dict[str, Any]


def finding(check: str, passed: Any, *sentences: str) -> Finding:
    return {"check": check, "passed": bool(passed), "sentence": " ".join(filter(None, sentences))}


def listed(items: Iterable[object]) -> str:
    """Such as "a, b and c". Empty if there are none."""
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def naming(template: str, items: Iterable[object]) -> str:
    """The template with the items in place of its braces, or nothing if there are none."""
    words = listed(items)
    return template.format(words) if words else ""
