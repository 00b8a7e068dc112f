"""`malariafit analyse`: what a model file, or one draw of a fit, implies."""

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
    chosen_model,
    refuse_existing,
)


def analyse(
    model: ModelName,
    preset: PresetName = None,
    changes: Changes = None,
    critical: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Find this parameter's value at R0 = 1, and take the bifurcation along it."),
    ] = None,
    diagram: Annotated[Path | None, typer.Option(metavar="FILE.png", help="Draw the bifurcation diagram.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")] = False,
    force: Force = False,
    draw: DrawNumber = None,
) -> None:
    """Find the R0, equilibria, stability, bifurcation and sensitivity of a model or a fit."""
    from malariafit.base.files import json_bytes, write_files
    from malariafit.report.model_text import analysis_text
    from malariafit.stability import bifurcation, implications
    from malariafit.stability.system import system_of

    if diagram and diagram.suffix.lower() != ".png":
        raise UserError(f"--diagram {diagram}: the figure is a PNG, so its name must end in .png.")
    refuse_existing([diagram] if diagram else [], force)
    chosen, _ = chosen_model(model, preset, changes, draw)
    if diagram and not chosen.symbolic:
        raise UserError(
            f"--diagram: is skipped for {chosen.name}, as for any model with strata or very long rates. "
            "Use --critical to find the threshold, and --set to see the equilibria on either side."
        )
    implied = implications.analyse(chosen, critical or ())
    if diagram:
        from malariafit.report.figures.model_figures import bifurcation_figure
        from malariafit.report.figures.style import png

        name, value = next(iter(implied["critical"].items()), ("", None))
        if value is None:
            raise UserError(f"--diagram: there is none for {chosen.name}. {' '.join(implied['notes'])}")
        rows = bifurcation.diagram(system_of(chosen), name, value)
        write_files({diagram: png(bifurcation_figure(chosen, name, rows, implied))})
        tell(f"Wrote {diagram}")
    print(json_bytes(implied).decode() if as_json else analysis_text(chosen, implied), end="")


COMMANDS = [analyse]
