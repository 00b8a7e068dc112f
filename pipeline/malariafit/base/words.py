"""Values as the words of a sentence."""

from collections.abc import Iterable


def listed(items: Iterable[object]) -> str:
    """Such as "a, b and c". Empty if there are none."""
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
