"""The command behind `make calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from malariafit.base.errors import UserError
from malariafit.commands.run import Cores


def calibrate(
    analysis: Annotated[str, typer.Argument(help="The analysis whose priors and model to simulate from.")],
    data_sets: Annotated[int, typer.Option(min=0, help="How many to simulate from the priors, and fit.")] = 100,
    cores: Cores = None,
    per_truth: Annotated[
        int | None, typer.Option(min=0, help="How many for each known truth. By default, a fifth of --data-sets.")
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder for calibration.json and its figures.")] = Path("docs"),
) -> None:
    """Check the fit on simulated data. Exit with status 1 if it is miscalibrated, or a planted fault goes unseen."""
    from malariafit.study import calibrating
    from malariafit.study.job import Job
    from malariafit.study.plan import study_jobs

    study_jobs(Path(), [analysis])
    per_truth = data_sets // 5 if per_truth is None else per_truth
    if data_sets == 1 or not data_sets + per_truth:
        raise UserError("--data-sets: needs 2 or more; or 0, with --per-truth, for the known truths alone.")
    findings = calibrating.calibrate(Job(Path(), "calibrating", analysis, cores), data_sets, per_truth, out)
    for finding in findings:
        print(finding["sentence"])
    if not all(finding["passed"] for finding in findings):
        raise typer.Exit(1)


HIDDEN_COMMANDS = [calibrate]
