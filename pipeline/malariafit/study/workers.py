"""Running long, independent tasks on local processes or on a Dask cluster, a few at a time."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import Any, Protocol, TypeVar

from malariafit.base.errors import UserError
from malariafit.base.parallel import available_cores, process_pool
from malariafit.base.terminal import tell

CONNECT_SECONDS = 5
PATIENCE_SECONDS = 60  # with a scheduler that has no workers
Key = TypeVar("Key")


class Workers(Protocol):
    def slots(self) -> int:
        """How many tasks can run at once just now."""

    def submit(self, task: Callable[[], Any]) -> Future: ...

    def close(self) -> None: ...


def finished(workers: Workers, tasks: Iterable[tuple[Key, Callable[[], Any]]]) -> Iterator[tuple[Key, Future]]:
    """Each task's key and future, as it ends. Only one task waits for a slot, so memory stays level."""
    waiting = iter(tasks)
    running: dict[Future, Key] = {}
    while True:
        for key, task in islice(waiting, max(workers.slots() + 1 - len(running), 0)):
            running[workers.submit(task)] = key
        if not running:
            return
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future


class LocalWorkers:
    def __init__(self, cores: int | None) -> None:
        self._cores = cores or available_cores()
        self._pool = process_pool(self._cores)

    def slots(self) -> int:
        return self._cores

    def submit(self, task: Callable[[], Any]) -> Future:
        try:
            return self._pool.submit(task)
        except BrokenProcessPool:  # a process died, which fails the tasks under way but need not stop the rest
            self.close()
            self._pool = process_pool(self._cores)
            return self._pool.submit(task)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def _in_a_plain_thread(task: Callable[[], Any]) -> Any:
    """In a worker's own thread, xarray asks the scheduler for a lock on a file in memory, and fails."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(task).result()


class DaskWorkers:
    """A client of a scheduler that is already running. It listens on no port."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise UserError("--scheduler needs Dask. Install it with `pip install distributed`.") from error
        self._where = f"--scheduler {address}"
        remedy = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        if not address.strip():
            raise UserError(f"--scheduler: is empty. {remedy}")
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=False)
        except Exception as error:  # Dask raises many kinds, by the form of the address
            raise UserError(f"{self._where}: cannot be reached ({error}). {remedy}") from error
        self._executor = self._client.get_executor(pure=False)

    def slots(self) -> int:
        """Waits a while if there are none."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        if not (threads := self._threads()):
            tell(f"The scheduler has no workers. Waiting up to {PATIENCE_SECONDS} seconds for one.")
        while not threads:
            if time.monotonic() > deadline:
                raise UserError(f"{self._where}: has no workers. Start some with `dask worker`, and run again.")
            time.sleep(0.5)
            threads = self._threads()
        return threads

    def _threads(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except Exception as error:  # the kind depends on how far the client has got with closing
            raise UserError(f"{self._where}: the connection was lost. Run again to resume.") from error

    def submit(self, task: Callable[[], Any]) -> Future:
        return self._executor.submit(_in_a_plain_thread, task)

    def close(self) -> None:
        self._client.close()
