"""The error that stands for a user's mistake."""

import difflib
from collections.abc import Iterable


class UserError(Exception):
    """A mistake in a file or an argument. The message names the place, the cause and the remedy."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known names, or all of them when none is near."""
    known = list(known)
    nearest = difflib.get_close_matches(name, known, n=3)
    if nearest:
        return f"Did you mean {' or '.join(repr(match) for match in nearest)}?"
    return f"Choose from: {', '.join(known[:30])}." if known else "There are none to choose from."
