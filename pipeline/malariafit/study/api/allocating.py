"""A batch's plan for a budget: made from its stored scenarios, and written beside them."""

import math
import numbers
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes, read_bytes, write_files
from malariafit.base.settings import validate
from malariafit.base.terminal import tell
from malariafit.planning.allocation import Allocation
from malariafit.planning.costs import Costs
from malariafit.planning.packages import Packages
from malariafit.planning.wishes import Wish, allowed_by
from malariafit.report.page.plan_account import PlanAccount
from malariafit.report.page.plan_section import PlanSection
from malariafit.report.rendering import rendered
from malariafit.study.batches.batch_config import BATCHES, batch_job, read_batch, require_batch
from malariafit.study.batches.batch_map import boundaries_of
from malariafit.study.entries.template import TEMPLATE
from malariafit.study.freshness import outdated
from malariafit.study.job import Job
from malariafit.study.plan import job_of
from malariafit.study.running.scheduling import Run
from malariafit.study.stages import COSTS, PACKAGES, PROSPECTS, writer_of
from malariafit.study.stages.declaring import Scope
from malariafit.study.stored.stored_allocation import PAGE, TABLE, allocation_files
from malariafit.study.stored.stored_batch import stored_ranking
from malariafit.study.stored.stored_prospects import stored_prospects


def _supply_configs(root: Path) -> None:
    """A study of an earlier release has none."""
    for name in (PACKAGES, COSTS):
        if not (root / name).exists():
            write_files({root / name: read_bytes(TEMPLATE / name)})
            tell(f"Wrote {name}, as it is shipped. Edit it to suit your programme.")


def plan_for(
    root: Path, name: str, budget: float, fix: Sequence[Wish], forbid: Sequence[Wish], cores: int | None = None
) -> PlanAccount:
    """Make the plan, and write its files. The packages are projected first, unless that is up to date."""
    if isinstance(budget, bool) or not isinstance(budget, numbers.Real) or not 0 <= budget < math.inf:
        raise UserError(f"budget: must be an amount of money from 0, such as 5e6, and not {budget!r}.")
    require_batch(root, name, "a plan")
    batch, reader = batch_job(root, name), Job(root, "", name)
    places = [row["place"] for row in stored_ranking(batch)]
    _supply_configs(root)
    costs = validate(Costs, reader.settings(COSTS), COSTS)
    costs.check(validate(Packages, reader.settings(PACKAGES), PACKAGES), COSTS)
    settings = read_batch(batch, f"{BATCHES}: {name}")[0]
    boundaries = boundaries_of(batch, settings.map, places)
    stale = [f"{name} is out of date: {why.cause}. {why.remedy}"] if (why := outdated([batch])) else []
    for caution in stale:
        warnings.warn(caution, stacklevel=3)
    Run([job_of(root, writer_of(PROSPECTS, Scope.BATCH), name, cores)]).execute()
    prospects = stored_prospects(reader)
    account = PlanAccount(Allocation(prospects, costs, float(budget), allowed_by(prospects, fix, forbid)))
    texts = {"caption": settings.caption, "credit": settings.map.credit if settings.map else "", "cautions": stale}
    files = {
        TABLE: csv_bytes(account.allocation.rows),
        PAGE: rendered("plan.html", name=name, section=PlanSection(account), boundaries=boundaries, **texts),
        **allocation_files(reader, account, fix, forbid),
    }
    write_files({root / reader.output(file): content for file, content in files.items()})
    return account


def _wishes(argument: str, given: Mapping[str, str | Iterable[str]] | None) -> list[Wish]:
    refusal = UserError(f"{argument}: must map places to packages, as in {{'Balaka': 'nets'}}, and not be {given!r}.")
    if not isinstance(given, Mapping | None):
        raise refusal
    wishes: list[tuple[Any, Any]] = [
        (place, package)
        for place, packages in (given or {}).items()
        for package in (packages if isinstance(packages, list | tuple | set) else [packages])
    ]
    if not all(isinstance(text, str) for wish in wishes for text in wish):
        raise refusal
    return wishes


def allocate(
    name: str,
    study: str | os.PathLike[str] = ".",
    *,
    budget: float,
    fix: Mapping[str, str] | None = None,
    forbid: Mapping[str, str | Iterable[str]] | None = None,
) -> pandas.DataFrame:
    """One package for each place of a batch that has been run, so as to avert the most episodes within the budget.

    It gives the rows of allocation.csv, and writes that and plan.html in the batch's folder of outputs. The table's
    `attrs` hold the plan's `statement` and `cautions`. `fix` and `forbid` are by place, where "*" is every place.
    """
    if not isinstance(name, str):
        raise UserError(f"name: must be that of a batch, and not {name!r}.")
    if not isinstance(study, str | os.PathLike):
        raise UserError(f"study: must be the path of a folder, and not {study!r}.")
    account = plan_for(Path(study), name, budget, _wishes("fix", fix), _wishes("forbid", forbid))
    table = pandas.DataFrame(account.allocation.rows)
    table.attrs = {"statement": account.statement, "cautions": account.cautions}
    return table
