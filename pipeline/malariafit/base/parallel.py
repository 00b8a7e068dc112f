"""What stages use to run independent tasks side by side, and seeds that do not depend on where a task runs."""

import hashlib
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from malariafit.base.cores import available_cores
from malariafit.base.errors import UserError
from malariafit.base.executor import Executor, Processes, forks

if TYPE_CHECKING:
    import numpy as np

__all__ = ["DIED", "Mapper", "available_cores", "generator", "processes", "sharing_cores"]

DIED = "A process died, perhaps for lack of memory. Run again, or with fewer --cores."
Mapper = Callable[..., Iterator[Any]]


def generator(seed: int, *purpose: object) -> "np.random.Generator":
    """A random stream that depends on the seed and on what it is for, and on nothing else."""
    import numpy as np

    return np.random.default_rng(int.from_bytes(hashlib.sha256(repr((seed, *purpose)).encode()).digest()))


@contextmanager
def processes(cores: int | None = None) -> Iterator[Mapper]:
    """A `map` that keeps its order and runs on `cores` processes (all, by default), each with one thread."""
    with threadpool_limits(1):
        if (cores or available_cores()) == 1:
            yield map
            return
        with _reporting_deaths(), Processes(cores) as executor:
            yield executor.map


@contextmanager
def sharing_cores(
    cores: int, workers: int, meanwhile: Callable[[], None] | None = None
) -> Iterator[Callable[..., Future]]:
    """A `submit` for tasks that may use `processes` themselves. Between them all, `cores` processes work at a time.

    `meanwhile` runs in this process, if later workers will be forked from it and so inherit what it loads.
    """
    if cores == 1:
        yield Executor().submit
        return
    with _reporting_deaths(), Processes(workers, shared_cores=cores) as executor, ThreadPoolExecutor(1) as thread:
        if meanwhile and forks():
            thread.submit(meanwhile)  # a worker would meet the same error, and report it
        yield executor.submit


@contextmanager
def _reporting_deaths() -> Iterator[None]:
    try:
        yield
    except BrokenProcessPool as error:
        raise UserError(DIED) from error
