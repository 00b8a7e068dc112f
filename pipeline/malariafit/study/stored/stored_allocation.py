"""allocation.json: a batch's latest plan in full, with what it was made from."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from malariafit.base.files import json_bytes
from malariafit.study.fingerprints import fingerprint
from malariafit.study.job import FORMAT, Job

if TYPE_CHECKING:
    from malariafit.report.page.plan_account import PlanAccount

TABLE, PAGE, RECORD = "allocation.csv", "plan.html", "allocation.json"


def allocation_files(
    reader: Job, account: "PlanAccount", fix: Sequence[tuple[str, str]], forbid: Sequence[tuple[str, str]]
) -> dict[str, bytes]:
    """`reader` has read all that the plan follows from."""
    reader.track(reader.output("batch.json"))
    record = {
        "format": FORMAT,
        "budget": account.allocation.budget,
        "currency": account.allocation.prices.currency,
        "period": account.period,
        "fix": fix,
        "forbid": forbid,
        "statement": account.statement,
        "cautions": account.cautions,
        "places": account.places,
        "prices": account.prices,
        "effects": account.effects,
        "inputs": dict(sorted(reader.reads.items())),
    }
    return {RECORD: json_bytes(record)}


def stored_allocation(reader: Job) -> dict[str, Any] | None:
    """None if no plan has been made. Under `changed`, it lists the files that have changed since."""
    if not (reader.root / reader.output(RECORD)).is_file():
        return None
    record = reader.read_json(reader.output(RECORD))
    changed = [name for name, then in record["inputs"].items() if fingerprint(reader.root, name) not in (then, None)]
    return record | {"changed": [name.removesuffix("#") for name in changed]}
