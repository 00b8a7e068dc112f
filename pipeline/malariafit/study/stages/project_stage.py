"""Project one analysis under every scenario, and find the effort needed and what its results are sensitive to."""

import operator
from collections.abc import Iterator
from functools import partial
from typing import Any

from malariafit.base.errors import UserError, suggest
from malariafit.base.files import csv_bytes
from malariafit.base.parallel import processes
from malariafit.base.settings import lookup, read_yaml, validate
from malariafit.interventions import outcomes
from malariafit.interventions.effort import EffortByDraw, effort
from malariafit.interventions.future import Future, on_fine_grid
from malariafit.interventions.hindsight import hindsight
from malariafit.interventions.projection import Projection, project
from malariafit.interventions.scenarios import Plan
from malariafit.interventions.seasonal_future import future_in_season
from malariafit.interventions.sensitivity import sobol_indices
from malariafit.models.declaration import Model
from malariafit.models.loading import catalogue_names, load_model
from malariafit.report.figures.projection_figures import projection_figures
from malariafit.report.figures.style import pngs
from malariafit.study.job import ANALYSES, Job, Outputs
from malariafit.study.stages import SCENARIOS
from malariafit.study.stored.stored_fit import stored_fit


def _other_models(job: Job) -> Iterator[Model]:
    """The study's, then the catalogue's. They decide only whether a name is a mistake, so they are not tracked."""
    config = read_yaml(job.root / ANALYSES)
    entries = [*reversed((lookup(config, ["analyses"]) or {}).values()), lookup(config, ["defaults"])]
    for name in dict.fromkeys([*(str(lookup(entry, ["model"])) for entry in entries), *catalogue_names()]):
        try:
            yield load_model(name, job.root)
        except UserError:
            continue  # that analysis's own ingest reports it


def _check_names(job: Job, plan: Plan, model: Model) -> None:
    assert model.fitting
    known, others = dict.fromkeys([*model.parameters, model.fitting.scale]), _other_models(job)
    for key, name in plan.named_parameters():
        while name not in known:
            if (other := next(others, None)) is None:
                raise UserError(f"{SCENARIOS}: {key}: no model has a parameter {name!r}. {suggest(name, known)}")
            known |= dict.fromkeys(other.parameters)


def run(job: Job) -> Outputs:
    plan = validate(Plan, job.settings(SCENARIOS), SCENARIOS)
    fit = stored_fit(job)
    _check_names(job, plan, fit.inputs.model)
    fine_fit = on_fine_grid(fit)

    def scenarios() -> tuple[Future, Projection]:
        future = future_in_season(fit, plan.draws)
        return future, project(future, plan, fit.inputs.years[-1] + 1, mapper)

    def effort_and_sensitivity() -> tuple[EffortByDraw, dict[str, Any]]:
        """R0 and its sensitivities barely depend on the grid, and they take thousands of solves."""
        coarse = Future.after(fit, plan.draws)
        return effort(coarse, plan), sobol_indices(coarse, plan, int(fit.random("sobol").integers(1, 2**31)))

    with processes(job.cores, only_forked=True) as mapper:
        try:
            tasks = scenarios, effort_and_sensitivity, partial(hindsight, fine_fit, plan.draws)
            (future, projection), (needed, sobol), past = mapper(operator.call, tasks)
        except UserError as error:
            raise UserError(f"{SCENARIOS}, for {job.analysis}: {error}") from error
        summary = outcomes.summarise(fit, future, projection, needed, sobol, past, mapper)
        images = pngs("projection_figures", projection_figures(fit, projection, needed, past, summary), 130, mapper)
    return {
        "scenarios.csv": csv_bytes(outcomes.scenario_table(projection, summary)),
        "projection.json": summary | {"figures": list(images)},
        **images,
    }
