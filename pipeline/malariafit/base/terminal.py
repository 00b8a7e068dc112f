"""Text for a terminal. Progress and warnings go to standard error."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager


def tell(message: str) -> None:
    print(message, file=sys.stderr)


def warn(message: str) -> None:
    tell(f"Warning: {message}")


@contextmanager
def libraries_silenced() -> Iterator[None]:
    """Drop what compiled code prints among the results. HiGHS leaves stray lines there, whatever its options."""
    sys.stdout.flush()
    results, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        os.dup2(results, 1)
        os.close(results)
        os.close(nowhere)


def time_left(seconds: float, then: str = "") -> str:
    """The words on the wait that end a line of progress. Empty if the wait is short."""
    amount = f"{seconds / 60:.0f} min" if seconds > 100 else f"{5 * round(seconds / 5)} s"
    return f" (about {amount} left{then and f', then {then}'})" if seconds > 5 else ""


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a table."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


@contextmanager
def progress_bar(title: str, shown: bool = True) -> Iterator[Callable[[str, float], None]]:
    """Yields a function that takes what is going on, and the share done. A worker leaves progress to its parent."""
    import multiprocessing

    if not shown or multiprocessing.parent_process():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn(), TimeRemainingColumn()
    # It is drawn only when it changes, since a thread that drew it could be holding a lock as a helper is forked.
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False) as bar:
        task = bar.add_task(title, total=1)
        yield lambda state, share: bar.update(
            task, description=f"{title}: {state}", completed=min(share, 1) if share > 0 else 0, refresh=True
        )
