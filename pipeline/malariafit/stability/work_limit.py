"""A limit on algebra, which can run for ever."""

import inspect
import math
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

MOST_CALLS = 3_000_000
Result = TypeVar("Result")


class _Exhausted(BaseException):
    """Raised when the work passes its limit. It is not an Exception, which SymPy would catch."""


def attempt(work: Callable[[], Result], most_calls: float = MOST_CALLS) -> Result | None:
    """Run `work`, or give None if it makes too many function calls. Unlike a timer, this suits every platform."""
    if most_calls == math.inf:  # counting takes a third of the time
        return work()
    calls = 0

    def count(frame: FrameType, *_: Any) -> None:
        nonlocal calls
        calls += 1
        # Python drops an exception raised while it closes a generator or collects garbage, and the limit with it.
        if (
            calls > most_calls
            and frame.f_globals.get("__name__", "").startswith("sympy.")
            and not frame.f_code.co_flags & inspect.CO_GENERATOR
        ):
            raise _Exhausted

    previous = sys.gettrace()
    sys.settrace(count)
    try:
        return work()
    except (_Exhausted, RecursionError, MemoryError):
        return None
    finally:
        sys.settrace(previous)
