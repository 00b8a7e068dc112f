"""Running independent tasks on local processes, and seeds that do not depend on where a task runs."""

import hashlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

Mapper = Callable[..., Iterator[Any]]


def generator(seed: int, *purpose: object) -> np.random.Generator:
    """A random stream that depends on the seed and on what it is for, and on nothing else."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(repr((seed, *purpose)).encode()).digest()))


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
        pool = process_pool(cores)
        try:
            pool.submit(int).result()  # fork now, before a progress bar starts its thread
            yield pool.map
        finally:
            pool.shutdown(cancel_futures=True)


def process_pool(cores: int) -> ProcessPoolExecutor:
    # Forking saves each worker seconds of imports, and is safe because the kernels use no threads.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    return ProcessPoolExecutor(cores, context, initializer=_start_worker)


def _start_worker() -> None:
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it at once, with no traceback
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)
