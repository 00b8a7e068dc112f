"""Fit a batch's places under vague priors, and learn from them the priors for a new place. It resumes, like a batch."""

from pathlib import Path
from typing import NamedTuple

from malariafit.base.errors import UserError
from malariafit.base.executor import Executor
from malariafit.base.parallel import generator
from malariafit.inference.analysis import merge
from malariafit.inference.pooling.evidence import Evidence
from malariafit.inference.pooling.learning import Numbers, learnt_priors, lessons_of
from malariafit.inference.priors import Prior
from malariafit.inference.sampler.diagnostics import shortfall
from malariafit.models.loading import load_model
from malariafit.study.batches.batch_places import BatchPlaces, folder_name
from malariafit.study.batches.place_files import PlaceTask, run_tasks
from malariafit.study.batches.tally import Tally
from malariafit.study.stored.stored_fit import stored_fit

FEWEST_PLACES = 3


class Taught(NamedTuple):
    """The numbers of each prior, by its path."""

    from_all: dict[str, Numbers]
    without: dict[str, dict[str, Numbers]]  # by the place that is left out
    problems: list[str]


def teach(root: Path, name: str, executor: Executor) -> Taught:
    batch, problems = BatchPlaces(root, name), []
    fitting = load_model(batch.analysis.model, root).fitting
    batch.entry = merge(fitting.learnt.starts_from if fitting else {}, batch.entry) | {"learnt_priors": False}
    inputs = {place: batch.prepared(place)[0] for place in batch.places}
    folders = {place: f"{name}/priors/{folder_name(place)}" for place in inputs if inputs[place].surveys}
    if len(folders) < FEWEST_PLACES:
        raise UserError(f"{batch.where}: priors are learnt from {FEWEST_PLACES} or more places with surveys.")
    tally = Tally(len(folders))

    def ended(task: PlaceTask, problem: str, kept: bool) -> None:
        if problem:
            raise UserError(f"{task.place}: {problem}")
        tally.note(task.place, "fitted", kept)

    tasks = (PlaceTask(x, folders[x], ("fit", "sample"), {"inputs.json": inputs[x].as_bytes()}) for x in folders)
    run_tasks(executor, root, tasks, ended)
    evidence: dict[str, Evidence] = {}
    vague: dict[str, Prior] = {}
    for place, folder in folders.items():
        fit = stored_fit(batch.job, folder)
        evidence[place], priors = lessons_of(fit)
        vague |= priors
        problems += [] if fit.sample.diagnostics["converged"] else [f"{place}: {shortfall(fit.sample.diagnostics)}"]

    def learnt(without: str | None) -> dict[str, Numbers]:
        teachers = [own for place, own in evidence.items() if place != without]
        priors, converged = learnt_priors(teachers, vague, generator(batch.analysis.seed, "priors", without))
        if not converged:
            problems.append(f"What the places{f' but {without}' if without else ''} teach has not converged.")
        return priors

    return Taught(learnt(None), {place: learnt(place) for place in evidence}, problems)
