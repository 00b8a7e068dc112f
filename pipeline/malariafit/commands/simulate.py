"""`malariafit simulate`: a model's trajectories, as a table and as plots."""

import itertools
from pathlib import Path
from typing import Annotated

import typer

from malariafit.base.errors import UserError
from malariafit.base.terminal import tell
from malariafit.commands.model_options import (
    Changes,
    DrawNumber,
    Force,
    ModelName,
    PresetName,
    assignment,
    chosen_model,
    refuse_existing,
)

TABLE = "trajectories.csv"


def simulate(
    model: ModelName,
    preset: PresetName = None,
    changes: Changes = None,
    sweep: Annotated[
        str | None, typer.Option(metavar="NAME=A,B,C", help="Run once for each of these values of a parameter.")
    ] = None,
    duration: Annotated[
        float | None, typer.Option(help="In the model's time unit. By default the preset's, or 365 days, or else 50.")
    ] = None,
    points: Annotated[int, typer.Option(min=2, max=5001, help="Times at which the state is written.")] = 401,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write to. By default a new one in simulations/.")
    ] = None,
    force: Force = False,
    draw: DrawNumber = None,
) -> None:
    """Solve a model from its initial state, or a fit from the end of its data. Prints CSV, and saves it with plots."""
    from malariafit.base.files import csv_bytes, write_files
    from malariafit.report.figures.model_figures import trajectory_figures
    from malariafit.report.figures.style import png
    from malariafit.stability import simulation

    chosen, start = chosen_model(model, preset, changes, draw)
    if duration is None and preset:
        duration = chosen.presets[preset].duration
    swept, values = (None, []) if sweep is None else _sweep(sweep)
    trajectories = simulation.simulate_from(start, chosen, duration, points, swept, values)
    if out is None:
        folders = (Path("simulations", f"{Path(model).stem}_{number}") for number in itertools.count(1))
        out = next(folder for folder in folders if not folder.exists())
    contents = {out / TABLE: csv_bytes(trajectories.rows())}
    contents |= {out / f"{name}.png": png(figure) for name, figure in trajectory_figures(trajectories).items()}
    refuse_existing(contents, force)
    write_files(contents)
    print(contents[out / TABLE].decode(), end="")
    tell(f"Wrote {', '.join(path.name for path in contents)} to {out}. Time is in {chosen.time_unit}.")


def _sweep(text: str) -> tuple[str, list[float]]:
    from malariafit.models.expressions import evaluate

    name, values = assignment("--sweep", text)
    try:
        return name, [evaluate(value) for value in values.split(",")]
    except ValueError as error:
        raise UserError(f"--sweep {text}: {error}. List numbers, as in {name}=0.1,0.2,0.4.") from error


COMMANDS = [simulate]
