"""Every claim, paper by paper."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from malariafit.replication import appiah, classics, studies_2012
from malariafit.replication.claims import ANKOMAH, APPIAH, KAREEM, ODURO, PLEMMONS, Claim
from malariafit.tables.store import Measures

ACCRA, GHANA, VINTAGE = "data/greater_accra", "data/ghana", "data/ghana_2017_vintage"
PLACES = {ACCRA: "Greater Accra", GHANA: "Ghana", VINTAGE: "Ghana"}
ON_TABLES: list[tuple[str, Callable[..., Iterator[Claim]], list[str]]] = [
    (ANKOMAH, studies_2012.thesis_tables, [ACCRA]),
    (ANKOMAH, studies_2012.region_within_nation, [ACCRA, GHANA]),
    (APPIAH, appiah.appiah_fit, [VINTAGE]),
]


def audit(tables: Mapping[str, Measures], comparison: dict[str, Any] | None) -> list[Claim]:
    """Check every claim of the five papers, and list them paper by paper.

    A study may have dropped some of the shipped tables. The claims that need them are then marked.
    """
    claims = [*studies_2012.oduro(), *studies_2012.ankomah(), *appiah.appiah()]
    for paper, check, folders in ON_TABLES:
        try:
            claims += list(check(*(tables[folder] for folder in folders)))
        except (KeyError, ZeroDivisionError):
            claim = f"Claims that rest on {' and '.join(folders)}"
            claims.append(Claim(paper, claim, "", "the counts are missing or zero", "not checked"))
    claims += appiah.against_our_fit(comparison) if comparison else []
    claims += [*classics.thresholds(), *classics.long_runs(), *classics.misprints()]
    return sorted(claims, key=lambda claim: [ODURO, ANKOMAH, APPIAH, PLEMMONS, KAREEM].index(claim.paper))
