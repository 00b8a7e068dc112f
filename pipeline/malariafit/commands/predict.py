"""`malariafit predict`: what a new survey should find, and the next years' counts."""

import warnings
from typing import Annotated, Any

import typer

from malariafit.base.terminal import aligned, tell, warn

ASSUMED = (
    "This assumes that R0 goes on changing as it has, and that net use stays as it last was. Counts are of cases "
    "reported, so they also follow the recent change in testing and reporting. No new campaign is allowed for."
)
SHARES = ("survey", "prevalence")


def _line(row: Any) -> list[str]:
    style = ".1%" if row.quantity in SHARES else ",.0f"
    low, lower, median, upper, high = (
        format(float(f"{value:.3g}"), style) for value in (row.q025, row.q25, row.median, row.q75, row.q975)
    )
    label = row.quantity.replace("_", " ").capitalize()
    if row.quantity in SHARES:
        by_test = "by slide" if row.test == "slide" else "by rapid test"
        label = f"Survey of {row.examined:,}, {by_test}" if row.quantity == "survey" else f"All children, {by_test}"
    return [label, row.period.replace(":", " to "), median, f"{lower} to {upper}", f"{low} to {high}"]


def predict(
    analysis: Annotated[str, typer.Argument(help="An analysis that has been run, or BATCH/PLACE.")],
    months: Annotated[
        str | None, typer.Option(help="A survey's fieldwork, such as 2026-10:2026-12. By default, all of next year.")
    ] = None,
    examined: Annotated[int, typer.Option(help="The children that the survey will examine.")] = 3000,
    test: Annotated[str, typer.Option(help="slide or rapid.")] = "slide",
    years: Annotated[int, typer.Option(help="How many years of counts to predict.")] = 3,
    csv: Annotated[bool, typer.Option("--csv", help="Print the table as CSV, unrounded.")] = False,
) -> None:
    """Say what a new survey should find, and what the next years' counts should be, with intervals."""
    from malariafit.base.files import csv_bytes
    from malariafit.study.api import predicting
    from malariafit.study.api.results import results

    with warnings.catch_warnings(record=True) as cautions:
        warnings.simplefilter("always", UserWarning)
        stored = results(analysis)
        table = predicting.predict(stored, months=months, examined=examined, test=test, years=years)  # type: ignore[arg-type]
    if csv:
        print(csv_bytes(table.astype(object).where(table.notna(), None)).decode(), end="")
    else:
        heading = ["", "When", "Median", "50% interval", "95% interval"]
        print(*aligned([heading, *map(_line, table.itertuples())]), sep="\n")
        tell(f"From the model {stored.estimates.model}. {ASSUMED}")
    for caution in cautions:
        if caution.category is UserWarning:
            warn(str(caution.message))


COMMANDS = [predict]
