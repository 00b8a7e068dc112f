"""Solve the optimal control problem of configs/control.yaml, its variations, and the same for one fit."""

import operator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes
from malariafit.base.parallel import processes
from malariafit.base.records import Rows
from malariafit.base.settings import validate
from malariafit.inference.fit import Fit
from malariafit.interventions.control import Solved, schedule_rows, solve_fitted, solve_reference
from malariafit.interventions.control_settings import ControlPlan
from malariafit.models.loading import catalogue_names, load_model
from malariafit.report.figures import control_figures
from malariafit.report.figures.style import pngs
from malariafit.study.job import ANALYSES, Job, Outputs
from malariafit.study.stages import CONTROL
from malariafit.study.stored.stored_fit import stored_fit
from malariafit.study.stored.stored_inputs import stored_inputs


class ControlPart(NamedTuple):
    """What one problem, with its variations, adds to the stage's files."""

    summary: dict[str, Any]
    warnings: list[str]
    rows: Rows
    images: dict[str, bytes]

    @classmethod
    def of(cls, summary: dict[str, Any], solved: dict[str, Solved], figures: dict[str, Figure]) -> "ControlPart":
        warnings = [warning for each in solved.values() for warning in each.summary["warnings"]]
        rows = [row for name, each in solved.items() for row in schedule_rows(name, each)]
        return cls(summary, warnings, rows, pngs("control_figures", figures, 110))


def _reference(plan: ControlPlan, root: Path) -> ControlPart:
    model = load_model(plan.reference.model, root)
    if not model.symbolic:
        raise UserError(f"reference.model: {model.name} has strata, inputs or importation. Name a model without.")
    reference, variations = solve_reference(plan, model)
    solved, title = {"reference": reference}, f"Optimal control of {model.name}"
    figures = {"reference": control_figures.optimum(title, reference, ["no_control", "full_control"])}
    for index, (group, members) in enumerate(variations.items(), 1):
        solved |= {f"{group}: {label}": each for label, each in members.items()}
        title = f"Optimal control as the {group.replace('_', ' ')} changes"
        figures[f"variation_{index}"] = control_figures.variations(title, members)
    summary = {
        "reference": {"model": model.name, "time_unit": model.time_unit} | reference.summary,
        "variations": {
            group: {label: member.summary for label, member in each.items()} for group, each in variations.items()
        },
    }
    return ControlPart.of(summary, solved, figures)


def _fitted(plan: ControlPlan, fit: Fit | None, skipped: str) -> ControlPart:
    if not (plan.fitted and fit):
        warnings = [f"Optimal control of a fit is skipped: {skipped}."] if plan.fitted else []
        return ControlPart({"fitted": {"skipped": skipped}}, warnings, [], {})
    fitted = solve_fitted(plan, plan.fitted, fit)
    state = "" if fit.sample.diagnostics["converged"] else " (FIT NOT CONVERGED)"
    title = f"Optimal control in {fit.inputs.analysis.place}: one schedule across the posterior{state}"
    figure = control_figures.optimum(title, fitted, ["no_change"])
    return ControlPart.of({"fitted": fitted.summary}, {"fitted": fitted}, {"fitted": figure})


def _fit_named(job: Job, plan: ControlPlan) -> tuple[Fit | None, str]:
    """The fit to control; or none, and the reason."""
    if not plan.fitted:
        return None, f"{CONTROL} names no analysis under 'fitted'"
    name = plan.fitted.analysis
    if job.settings(ANALYSES, "analyses", name) is None:
        return None, f"{ANALYSES} has no analysis {name!r}, which {CONTROL} names"
    if (model := stored_inputs(job, name).model).integrator == "bdf":
        return None, f"{name} fits {model.name}, and no adjoint is derived for strata, inputs or importation"
    return stored_fit(job, name), ""


def run(job: Job) -> Outputs:
    plan = validate(ControlPlan, job.settings(CONTROL), CONTROL)
    if plan.reference.model not in catalogue_names():
        job.track(plan.reference.model)
    tasks = partial(_reference, plan, job.root), partial(_fitted, plan, *_fit_named(job, plan))
    with processes(job.cores, only_forked=True) as mapper:
        try:
            reference, fitted = mapper(operator.call, tasks)
        except UserError as error:
            raise UserError(f"{CONTROL}: {error}") from error
    images = reference.images | fitted.images
    summary = {
        "problem": plan.model_dump(exclude={"format", "reference", "fitted"}),
        **reference.summary,
        **fitted.summary,
        "warnings": reference.warnings + fitted.warnings,
        "figures": list(images),
    }
    return {"control.json": summary, "control.csv": csv_bytes(reference.rows + fitted.rows), **images}
