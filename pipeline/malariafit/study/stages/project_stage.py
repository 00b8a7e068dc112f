"""Project one analysis under every scenario, and find the effort needed and what its results are sensitive to."""

from collections.abc import Iterator

from malariafit.base.errors import UserError, suggest
from malariafit.base.files import csv_bytes
from malariafit.base.settings import read_yaml, validate
from malariafit.interventions import outcomes
from malariafit.interventions.effort import effort
from malariafit.interventions.future import Future, on_fine_grid
from malariafit.interventions.hindsight import hindsight
from malariafit.interventions.projection import project
from malariafit.interventions.scenarios import Plan
from malariafit.interventions.sensitivity import sobol_indices
from malariafit.models.declaration import Model
from malariafit.models.loading import catalogue_names, load_model
from malariafit.report.figures.projection_figures import projection_figures
from malariafit.report.figures.style import png
from malariafit.study.fingerprints import lookup
from malariafit.study.job import ANALYSES, Job, Outputs
from malariafit.study.stages import SCENARIOS
from malariafit.study.stored_fit import stored_fit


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
    future = Future.after(fine_fit, plan.draws)
    # R0 and its sensitivities barely depend on the grid, and they take thousands of solves.
    coarse = future if fine_fit is fit else Future.after(fit, plan.draws)
    try:
        projection = project(future, plan, fit.inputs.years[-1] + 1)
        sobol = sobol_indices(coarse, plan, int(fit.random("sobol").integers(1, 2**31)))
    except UserError as error:
        raise UserError(f"{SCENARIOS}, for {job.analysis}: {error}") from error
    needed = effort(coarse, plan)
    past = hindsight(fine_fit, plan.draws)
    summary = outcomes.summarise(fit, future, projection, needed, sobol, past)
    figures = projection_figures(fit, projection, needed, past, summary)
    images = {f"projection_figures/{name}.png": png(figure, 130) for name, figure in figures.items()}
    return {
        "scenarios.csv": csv_bytes(outcomes.scenario_table(projection, summary)),
        "projection.json": summary | {"figures": list(images)},
        **images,
    }
