"""`malariafit forecast`: the coming months' cases."""

import warnings
from typing import Annotated, Any

import typer

from malariafit.base.terminal import aligned, tell, warn

ASSUMED = "These are cases reported, if reporting stays as it has been. No weather or campaign is allowed for."


def _line(row: Any) -> list[str]:
    low, lower, median, upper, high = (
        f"{float(f'{value:.3g}'):,.0f}" for value in (row.q025, row.q25, row.median, row.q75, row.q975)
    )
    return [row.place, row.month, median, f"{lower} to {upper}", f"{low} to {high}"]


def forecast(
    name: Annotated[str, typer.Argument(help="An analysis, a batch, or BATCH/PLACE. It need not have been run.")],
    ahead: Annotated[int, typer.Option(help="How many months to forecast.")] = 12,
    until: Annotated[
        str | None, typer.Option(metavar="MONTH", help="Hide all later months, and start after this one: 2019-12.")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the table as CSV.")] = False,
) -> None:
    """Forecast each place's cases by month, with intervals."""
    from malariafit.base.files import csv_bytes
    from malariafit.study.api import forecasting

    with warnings.catch_warnings(record=True) as cautions:
        warnings.simplefilter("always", UserWarning)
        table = forecasting.forecast(name, ahead=ahead, until=until)
    if csv:
        print(csv_bytes(table).decode(), end="")
    else:
        heading = ["Place", "Month", "Median", "50% interval", "95% interval"]
        print(*aligned([heading, *map(_line, table.itertuples())]), sep="\n")
        tell(ASSUMED)
    for caution in cautions:
        if caution.category is UserWarning:
            warn(str(caution.message))


COMMANDS = [forecast]
