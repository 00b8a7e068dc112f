"""`malariafit allocate`: a package for each place, within a budget."""

from pathlib import Path
from typing import Annotated

import typer

from malariafit.base.errors import UserError
from malariafit.base.terminal import aligned, tell
from malariafit.commands.model_options import cautions_told
from malariafit.commands.run import Cores

WISH = "PLACE=PACKAGE"


def _wishes(option: str, given: list[str] | None) -> list[tuple[str, str]]:
    """A place's name may hold the sign itself, and a package's may not."""
    wishes = []
    for text in given or ():
        place, _, package = (part.strip() for part in text.rpartition("="))
        if not (place and package):
            raise UserError(f"{option} {text}: write it as {WISH}, such as Balaka=nets.")
        wishes.append((place, package))
    return wishes


def allocate(
    name: Annotated[str, typer.Argument(help="A batch that has been run.")],
    budget: Annotated[float, typer.Option(help="One sum for all the plan's years, in the currency of costs.yaml.")],
    fix: Annotated[list[str] | None, typer.Option(metavar=WISH, help="Give a place this package.")] = None,
    forbid: Annotated[
        list[str] | None,
        typer.Option(metavar=WISH, help="Keep a package, or an intervention, from a place. '*' is every place."),
    ] = None,
    cores: Cores = None,
) -> None:
    """Give each place of a batch one package of interventions, so as to avert the most episodes within a budget."""
    from malariafit.report.page.wording import interval
    from malariafit.study.api.allocating import plan_for
    from malariafit.study.stored.stored_allocation import PAGE, TABLE

    with cautions_told():
        account = plan_for(Path(), name, budget, _wishes("--fix", fix), _wishes("--forbid", forbid), cores)
    rows = [["Place", "Package", "Cost", "Episodes averted (95% interval)", "Chance that it is best"]]
    for row in account.places:
        averted = interval({key: row[f"averted_{key}"] for key in ("q025", "median", "q975")}, "people")
        rows.append([row["place"], row["package"], f"{row['cost']:,.0f}", averted, f"{row['prob_best']:.0%}"])
    print(*aligned(rows), "", *account.statement, "Cautions:", *(f"- {x}" for x in account.cautions), sep="\n")
    tell(f"Wrote outputs/{name}/{TABLE}. Open outputs/{name}/{PAGE}.")


COMMANDS = [allocate]
