"""What the parts of the benchmark share."""

import cProfile
import os
import pstats
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from malariafit.dynamics.solver import TOLERANCE
from malariafit.inference.summary import Fit
from malariafit.study.job import Job
from malariafit.study.stored_fit import stored_fit

ROOT = Path(__file__).resolve().parent.parent
MALARIAFIT = [sys.executable, "-m", "malariafit"]
TOLERANCES = [float(f"{x:.2g}") for x in 10 ** -np.arange(1, 11, 0.5)]  # loosest first
Result = dict[str, Any]


def accra() -> Fit:
    return stored_fit(Job(ROOT, "benchmark", "accra"))


@contextmanager
def one_core() -> Iterator[None]:
    """Threads that start in here, such as JAX's, stay on that core. Times are CPU seconds of all threads."""
    before = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    if before:
        os.sched_setaffinity(0, {max(before)})
    try:
        with threadpool_limits(1):
            yield
    finally:
        if before:
            os.sched_setaffinity(0, before)


def cpu_seconds(call: Callable[[], object], budget: float) -> float:
    """The median of as many calls as fit in the budget, after one that warms up."""
    call()
    times: list[float] = []
    while sum(times) < budget:
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return float(np.median(times))


def loosest(settings: Iterable[float], solve: Callable[[float], Any], truth: np.ndarray) -> tuple[float, float]:
    """The first setting whose largest relative error is within the tolerance, and that error."""
    for setting in settings:
        try:
            error = float(np.abs(np.asarray(solve(setting)) / truth - 1).max())
        except RuntimeError:  # how a peer gives up
            continue
        if error <= TOLERANCE:
            return setting, error
    raise RuntimeError(f"No setting keeps the error within {TOLERANCE:g}.")


def profile(call: Callable[[], object], count: int = 8) -> list[Result]:
    """The functions with the most time of their own. A compiled kernel's counts as its caller's."""
    with cProfile.Profile() as profiler:
        call()
    own = {key: found[2] for key, found in pstats.Stats(profiler).stats.items()}  # type: ignore[attr-defined]
    return [
        {"function": key[2] if key[0] == "~" else f"{Path(key[0]).name}: {key[2]}", "share": x / sum(own.values())}
        for key, x in sorted(own.items(), key=lambda item: -item[1])[:count]
    ]


def timed_command(command: list[str], folder: Path, **environment: str) -> tuple[Result, str]:
    """The wall and CPU seconds of a command that must succeed, and what it printed."""
    before, start = os.times(), time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, encoding="utf-8")
    wall, after = time.perf_counter() - start, os.times()
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr}")
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return {"wall_seconds": wall, "cpu_seconds": cpu}, done.stdout + done.stderr
