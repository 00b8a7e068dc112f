"""What the parts of the benchmark share."""

import cProfile
import os
import pstats
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from malariafit.base.files import json_bytes, write_files
from malariafit.base.settings import read_yaml
from malariafit.inference.problem import Problem
from malariafit.study.batches.place_files import place_jobs
from malariafit.study.job import ANALYSES, Job
from malariafit.study.stages.ingest_stage import prepare

ROOT = Path(__file__).resolve().parent.parent
MALARIAFIT = [sys.executable, "-m", "malariafit"]
BRIEF = {"walkers": 48, "most_steps": 32, "starts": 1}  # sampling that is too short to converge
Result = dict[str, Any]


def problem_of(name: str, **changes: Any) -> Problem:
    """A shipped analysis, with some of its keys changed."""
    entry = read_yaml(ROOT / ANALYSES)["analyses"][name] | changes
    return Problem(prepare(Job(ROOT, "benchmark", name), name, entry, name)[0])


def write_config(path: Path, content: Result) -> None:
    write_files({path: json_bytes(content)})  # JSON is YAML


@contextmanager
def one_core() -> Iterator[None]:
    """Threads that start in here, such as JAX's, stay on that core. CPU time counts all threads."""
    before = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    if before:
        os.sched_setaffinity(0, {max(before)})
    try:
        with threadpool_limits(1):
            yield
    finally:
        if before:
            os.sched_setaffinity(0, before)


def cpu_rounds(calls: Sequence[Callable[[], object]], rounds: int) -> np.ndarray:
    """(calls, rounds). The warm calls take turns, so that a drift in the machine's speed touches all alike."""

    def each(call: Callable[[], object]) -> float:
        start, count = time.process_time(), 0
        while (spent := time.process_time() - start) < 0.05:
            call()
            count += 1
        return spent / count

    return np.transpose([[each(call) for call in calls] for _ in range(rounds)])


def cpu_seconds(calls: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """The median time of each."""
    return np.median(cpu_rounds(calls, rounds), axis=1).tolist()


def place_by_stage(study: Path, batch: str) -> dict[str, float]:
    """The share of each stage in the CPU time of one place of a finished batch, largest first."""
    shutil.copytree(min(study.glob(f"outputs/{batch}/places/*")), study / "outputs/profiled", dirs_exist_ok=True)
    stages = {}
    with one_core():
        for job in place_jobs(study, "profiled"):
            job.execute()  # which imports what it needs
            stages[job.stage] = cpu_seconds([job.execute], 1)[0]
    return {name: stages[name] / sum(stages.values()) for name in sorted(stages, key=stages.__getitem__, reverse=True)}


def profile(call: Callable[[], object]) -> dict[str, float]:
    """The share of a second's calls that each function takes, less what it calls."""
    with cProfile.Profile(time.thread_time) as profiler:
        cpu_seconds([call], 20)
    own: dict[str, float] = {}
    for (_, _, function), timing in pstats.Stats(profiler).stats.items():  # type: ignore[attr-defined]
        own[function] = own.get(function, 0) + timing[2]
    return {name: own[name] / sum(own.values()) for name in sorted(own, key=own.__getitem__, reverse=True)[:3]}


def timed_command(command: list[str], folder: Path, environment: dict[str, str], check: bool = True) -> Result:
    """The wall and CPU seconds of a command. With `check`, it must succeed."""
    before, start = os.times(), time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    wall, after = time.perf_counter() - start, os.times()
    if check and done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    return {"wall_seconds": wall, "cpu_seconds": sum(after[2:4]) - sum(before[2:4])}
