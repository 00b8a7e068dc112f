"""Running independent tasks on local processes, and seeds that do not depend on where a task runs."""

import ctypes
import gc
import hashlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from malariafit.base.errors import UserError

if TYPE_CHECKING:
    import numpy as np

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # from malloc.h
Mapper = Callable[..., Iterator[Any]]
_permits: Any = None  # in the workers of `sharing_cores` and theirs: a semaphore with one permit for each core


def generator(seed: int, *purpose: object) -> "np.random.Generator":
    """A random stream that depends on the seed and on what it is for, and on nothing else."""
    import numpy as np

    return np.random.default_rng(int.from_bytes(hashlib.sha256(repr((seed, *purpose)).encode()).digest()))


def tune_process() -> None:
    """For a process that is ours alone."""
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")  # before they are loaded
    gc.set_threshold(100_000)  # imports and figures make many objects that last, and Python would keep searching them
    # glibc would hand every large array's memory back at once, and fetch it again page by page for the next.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(M_MMAP_THRESHOLD, 32 << 20)
        mallopt(M_TRIM_THRESHOLD, 128 << 20)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def processes(cores: int | None = None) -> Iterator[Mapper]:
    """A `map` that keeps its order and runs on `cores` processes (all, by default), each with one thread."""
    cores = cores or available_cores()
    with threadpool_limits(1):
        if cores == 1:
            yield map
            return
        pool = process_pool(cores, _permits)
        try:
            pool.submit(int).result()  # fork now, before a progress bar starts its thread
            yield partial(_map_on_permits, pool) if _permits else pool.map
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def sharing_cores(
    cores: int, workers: int, for_heirs: Callable[[], None] | None = None
) -> Iterator[Callable[..., Future]]:
    """A `submit` for tasks that may use `processes` themselves. Between them all, `cores` processes work at a time.

    `for_heirs` runs in this process meanwhile, where later workers will be forked from it.
    """
    if cores == 1:
        yield _at_once
        return
    permits = _context().Semaphore(cores)
    pool = process_pool(workers, permits)
    try:
        pool.submit(int).result()  # fork before the thread starts
        with ThreadPoolExecutor(1) as thread:
            if for_heirs and _context().get_start_method() == "fork":
                thread.submit(for_heirs)  # a worker would meet the same error, and report it
            yield lambda *task: pool.submit(_on_a_permit, *task)
    except BrokenProcessPool as error:
        raise UserError("A process died, perhaps for lack of memory. Run again, or with fewer --cores.") from error
    finally:
        for _ in range(cores):
            permits.release()  # a process that died may have held one, which the rest would wait for
        pool.shutdown(cancel_futures=True)


def _at_once(task: Callable[..., Any], *arguments: Any) -> Future:
    future: Future = Future()
    future.set_result(task(*arguments))
    return future


def _on_a_permit(task: Callable[..., Any], *arguments: Any) -> Any:
    with _permits:
        return task(*arguments)


def _map_on_permits(pool: ProcessPoolExecutor, task: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
    _permits.release()  # this process only waits
    results = list(pool.map(partial(_on_a_permit, task), *arguments))
    _permits.acquire()
    return iter(results)


def _context() -> Any:
    # Forking saves each worker seconds of imports, and is safe because the kernels use no threads.
    chosen = multiprocessing.get_start_method(allow_none=True)
    return multiprocessing.get_context(chosen or ("fork" if sys.platform == "linux" else "spawn"))


def process_pool(cores: int, permits: Any = None) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(cores, _context(), initializer=_start_worker, initargs=(permits,))


def _start_worker(permits: Any) -> None:
    global _permits
    _permits = permits
    threadpool_limits(1)
    tune_process()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it at once, with no traceback
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)
