"""`malariafit export`: a fit as a file for another tool."""

from pathlib import Path
from typing import Annotated

import typer

from malariafit.base.terminal import tell
from malariafit.commands.model_options import DrawNumber, Force, cautions_told, refuse_existing


def export(
    name: Annotated[str, typer.Argument(help="An analysis that has been run, or BATCH/PLACE. For .xlsx, a batch.")],
    to: Annotated[
        Path,
        typer.Option(metavar="FILE", help="Ending in .csv for draws, .xml for SBML, or .xlsx for a workbook."),
    ],
    draw: DrawNumber = None,
    force: Force = False,
) -> None:
    """Write a fit's posterior draws as a table, the fitted model as SBML, or a batch's results as a workbook."""
    from malariafit.base.files import write_files
    from malariafit.study.api.exporting import format_of

    chosen = format_of(to)
    refuse_existing([to], force)
    with cautions_told():
        exported = chosen.write(Path(), name, draw)
        write_files({to: exported.content})
        tell(f"Wrote {to}. {exported.description}")


COMMANDS = [export]
