"""Ctrl-C ends a command with no traceback, wherever it lands."""

import _thread
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """Make Ctrl-C leave this block as a KeyboardInterrupt.

    A library that is being imported may turn it into another error. In a callback, Python would print it and go on.
    """
    usual_handler, usual_hook = signal.getsignal(signal.SIGINT), sys.unraisablehook
    if not callable(usual_handler):  # as in a job in the background, which ignores Ctrl-C
        yield
        return
    interrupted = False

    def handle(number: int, frame: FrameType | None) -> None:
        nonlocal interrupted
        interrupted = True
        usual_handler(number, frame)

    def raise_again(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is KeyboardInterrupt:
            signal.signal(signal.SIGINT, handle)
            _thread.start_new_thread(_thread.interrupt_main, ())  # from this thread, it would land in this hook
        else:
            usual_hook(dropped)

    signal.signal(signal.SIGINT, handle)
    sys.unraisablehook = raise_again
    try:
        yield
    except Exception:
        if interrupted:
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = usual_hook
        if not interrupted:
            signal.signal(signal.SIGINT, usual_handler)
