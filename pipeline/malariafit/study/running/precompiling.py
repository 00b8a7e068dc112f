"""Compiling the solvers' loops on a core that is idle at the start of a run, before any stage waits for them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.process import BaseProcess
from typing import TYPE_CHECKING

from malariafit.base.errors import UserError
from malariafit.base.executor import follow_parent, forks
from malariafit.base.forking import forking
from malariafit.study.job import ANALYSES, Job

if TYPE_CHECKING:
    from malariafit.models.declaration import Model


def model_of(job: Job) -> "Model | None":
    """The one that the analysis's entry names. None after any mistake, which its own stages report."""
    from malariafit.models.loading import load_model  # which loads NumPy

    reader = Job(job.root, "")
    with suppress(UserError):
        name = reader.settings(ANALYSES, "analyses", job.analysis, "model")
        return load_model(name or reader.settings(ANALYSES, "defaults", "model"), job.root) if job.analysis else None
    return None


def precompile(model: "Model") -> None:
    """Compile each loop that a fit of this model needs, by a solve too small to take any time."""
    import numpy as np

    if model.integrator == "runge_kutta":
        from malariafit.solvers import loops

        loops.precompile()
        return
    from malariafit.inference.series.hidden_walk import HiddenWalk
    from malariafit.solvers.bdf.engine import engine_for

    engine, values = engine_for(model), model.values
    engine.r0(values)
    engine.settle(engine.initial(values), values)
    HiddenWalk((0, 1), (0, 1), 0, 1).filter(np.zeros((1, 1)), np.ones((1, 1)), np.ones(1, bool), np.ones(1))
    engine.settle(engine.initial(values).astype(np.float32), values)


def start_precompiling(jobs: Iterable[Job]) -> BaseProcess | None:
    """Start to compile the models, in a process that ends with this one, if not before."""
    if not forks():
        return None
    process = forking().Process(target=_precompile_for, args=(list(jobs),), daemon=True)
    process.start()
    return process


@contextmanager
def precompiling(jobs: list[Job]) -> Iterator[None]:
    """The same, for as long as this block lasts."""
    process = start_precompiling(jobs) if jobs else None
    try:
        yield
    finally:
        if process:
            process.kill()
            process.join()


def _precompile_for(jobs: list[Job]) -> None:
    follow_parent()
    done = set()
    for model in filter(None, map(model_of, jobs)):
        if model.integrator not in done:
            done.add(model.integrator)
            with suppress(Exception):  # a stage would meet the same error, and report it
                precompile(model)
