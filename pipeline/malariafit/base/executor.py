"""One way to run tasks, whether in this process, on local processes or on a Dask cluster."""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from itertools import islice
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from malariafit.base.cores import worker_count
from malariafit.base.errors import UserError
from malariafit.base.terminal import tell

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # from malloc.h
CONNECT_SECONDS = 5
WAITING_SECONDS = 60  # for a scheduler's first worker
Key = TypeVar("Key")


class Executor(futures.Executor):
    """Python's executor, which also knows how many tasks it can run at once. This one runs them where it stands."""

    def slots(self) -> int:
        return 1

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future:
        future: Future = Future()
        try:
            future.set_result(task(*arguments, **options))
        except Exception as error:
            future.set_exception(error)
        return future

    def finished(self, tasks: Iterable[tuple[Key, Callable[[], Any]]]) -> Iterator[tuple[Key, Future]]:
        """Each task's key and future, as it ends. Only one task waits for a slot, so memory stays level."""
        waiting = iter(tasks)
        running: dict[Future, Key] = {}
        while True:
            room = max(self.slots() + 1 - len(running), 0)
            for key, task in islice(waiting, room):
                running[self.submit(task)] = key
            if not running:
                return
            for future in futures.wait(running, timeout=1, return_when=futures.FIRST_COMPLETED).done:
                yield running.pop(future), future


class Processes(Executor):
    """Local processes, each with one thread. Leaving it cancels the tasks that have not begun.

    Each process calls `prepare` as it starts.
    """

    def __init__(self, cores: int | None = None, prepare: Callable[[], object] = bool) -> None:
        self._workers, self._prepare = worker_count(cores), prepare
        self._start()

    def _start(self) -> None:
        self._pool = futures.ProcessPoolExecutor(self._workers, _context(), _start_worker, (self._prepare,))
        self._pool.submit(int).result()  # fork now, before anything starts a thread

    def slots(self) -> int:
        return self._workers

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future:
        try:
            return self._pool.submit(task, *arguments, **options)
        except BrokenProcessPool:  # a process died, which fails the tasks under way but need not stop the rest
            self.shutdown()
            self._start()
            return self._pool.submit(task, *arguments, **options)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        self._pool.shutdown(wait, cancel_futures=cancel_futures)


class Cluster(Executor):
    """A client of a Dask scheduler that is already running. It listens on no port."""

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
        deadline = time.monotonic() + WAITING_SECONDS
        if not (threads := self._threads()):
            tell(f"The scheduler has no workers. Waiting up to {WAITING_SECONDS} seconds for one.")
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

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a place's draws must travel with its task
            return self._executor.submit(_in_a_plain_thread, task, arguments, options)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        # A client that has lost its scheduler closes itself too, and the two can collide. Dask's error would then
        # hide ours, or fail a run whose results are all in.
        with suppress(Exception):
            self._client.close()


def executor_for(cores: int | None = None, scheduler: str | None = None) -> Executor:
    """The cluster at the address `scheduler`, or else `cores` local processes (all, by default)."""
    return Processes(cores) if scheduler is None else Cluster(scheduler)


def forks() -> bool:
    """Whether workers inherit what this process has loaded."""
    return _context().get_start_method() == "fork"


def tune_process() -> None:
    """Set up a process that is ours alone for numerical work."""
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")  # before they are loaded
    gc.set_threshold(100_000)  # imports and figures make many objects that last, and Python would keep searching them
    # glibc would hand every large array's memory back at once, and fetch it again page by page for the next.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(M_MMAP_THRESHOLD, 32 << 20)
        mallopt(M_TRIM_THRESHOLD, 128 << 20)


def give_memory_back(only_recent: bool = False) -> None:
    """Free the memory of a large task.

    Figures and trees of draws are cyclic, and would pile up in a process that goes on. After a short task, it is enough
    to search `only_recent` objects, which passes over those of the libraries.
    """
    gc.collect(1 if only_recent else 2)
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _context() -> Any:
    # Forking saves each worker seconds of imports, and is safe because the kernels use no threads.
    chosen = multiprocessing.get_start_method(allow_none=True)
    return multiprocessing.get_context(chosen or ("fork" if sys.platform == "linux" else "spawn"))


def _start_worker(prepare: Callable[[], object]) -> None:
    threadpool_limits(1)
    tune_process()
    follow_parent()
    prepare()


def follow_parent() -> None:
    """Make a process that has just started end when its parent does, however that ends."""
    gc.freeze()  # a forked process would search, and so copy, all that it inherits
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it at once, with no traceback
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)


def _in_a_plain_thread(task: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Run the task in a new thread.

    In a Dask worker's own thread, xarray asks the scheduler for a lock on a file in memory, and fails.
    """
    with futures.ThreadPoolExecutor(1) as thread:
        return thread.submit(task, *arguments, **options).result()
