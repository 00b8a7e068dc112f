"""A limit on algebra, which can run for ever."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

MOST_CALLS = 3_000_000
Result = TypeVar("Result")


class _Exhausted(BaseException):
    """Not an Exception, which SymPy would catch."""


def attempt(work: Callable[[], Result], most_calls: int = MOST_CALLS) -> Result | None:
    """The result, or None if the work makes too many function calls. Unlike a timer, this suits every platform."""
    calls = 0

    def count(*_: Any) -> None:
        nonlocal calls
        calls += 1
        if calls > most_calls:
            raise _Exhausted

    previous = sys.gettrace()
    sys.settrace(count)
    try:
        return work()
    except (_Exhausted, RecursionError, MemoryError):
        return None
    finally:
        sys.settrace(previous)
