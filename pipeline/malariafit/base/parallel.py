"""What stages use to run independent tasks side by side, and seeds that do not depend on where a task runs."""

import hashlib
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from malariafit.base.cores import available_cores
from malariafit.base.errors import UserError
from malariafit.base.executor import Executor, Key, Processes, forks
from malariafit.base.forking import ResidentHelpers, forked_map, forking

if TYPE_CHECKING:
    import numpy as np

__all__ = [
    "DIED",
    "Mapper",
    "available_cores",
    "for_closures",
    "generator",
    "joined",
    "processes",
    "results_of",
    "sharing_cores",
]

DIED = "A process died, perhaps for lack of memory. Run again, or with fewer --cores."
Mapper = Callable[..., Iterator[Any]]
_shared_idle_cores: Any = None  # in the workers of `sharing_cores`: a semaphore that counts the cores not in use


def generator(seed: int, *purpose: object) -> "np.random.Generator":
    """A random stream that depends on the seed and on what it is for, and on nothing else."""
    import numpy as np

    return np.random.default_rng(int.from_bytes(hashlib.sha256(repr((seed, *purpose)).encode()).digest()))


@contextmanager
def processes(cores: int | None = None, only_forked: bool = False, in_rounds: bool = False) -> Iterator[Mapper]:
    """A `map` that keeps its order and runs on `cores` processes (all, by default), each with one thread.

    Where processes cannot be forked, each takes seconds to start, and gets its tasks by pickle. With `only_forked`,
    the tasks then run in this process, so they may be short, and need not pickle.
    `in_rounds` suits a map that is called again and again, on a few equal tasks.
    """
    cores = cores or available_cores()
    with threadpool_limits(1), _reporting_deaths():
        if cores == 1 or (only_forked and not forks()):
            yield map
        elif forks() and in_rounds:
            with closing(ResidentHelpers(_shared_idle_cores or forking().Semaphore(cores - 1))) as helpers:
                yield helpers.map
        elif forks():
            yield partial(forked_map, _shared_idle_cores or forking().Semaphore(cores - 1))
        else:
            with Processes(cores) as executor:
                yield executor.map


def for_closures(mapper: Mapper) -> Mapper:
    """A mapper for tasks that cannot be pickled, or that are too short to be worth a new process's start."""
    return mapper if forks() else map


def results_of(tasks: Mapping[Key, Callable[[], Any]], mapper: Mapper = map) -> dict[Key, Any]:
    """Each task's result, under its key. They start in their order, so list the longest first."""
    return dict(zip(tasks, mapper(operator.call, tasks.values()), strict=True))


def joined(tasks: Iterable[Callable[[], Mapping[Key, Any]]], mapper: Mapper = map) -> dict[Key, Any]:
    """The same, for tasks that each give some of the keys."""
    return {key: value for part in mapper(operator.call, tasks) for key, value in part.items()}


@contextmanager
def sharing_cores(cores: int) -> Iterator[Callable[..., Future]]:
    """A `submit` for tasks that may use `processes` themselves. Between them all, `cores` forks work at a time."""
    if cores == 1:
        yield Executor().submit
        return
    idle_cores: Any = forking().Semaphore(cores) if forks() else None
    with _reporting_deaths(), Processes(cores, partial(_share, idle_cores)) as executor:
        try:
            yield partial(executor.submit, _on_a_core)
        finally:
            for _ in range(cores if idle_cores else 0):
                idle_cores.release()  # a process that died may have held one, which the rest would wait for


def _share(idle_cores: Any) -> None:
    global _shared_idle_cores
    _shared_idle_cores = idle_cores


def _on_a_core(task: Callable[..., Any], /, *arguments: Any) -> Any:
    if not _shared_idle_cores:
        return task(*arguments)
    with _shared_idle_cores:
        return task(*arguments)


@contextmanager
def _reporting_deaths() -> Iterator[None]:
    try:
        yield
    except BrokenProcessPool as error:
        raise UserError(DIED) from error
