"""One row of the audit, and the rules that give its verdict."""

import math
from dataclasses import dataclass
from decimal import Decimal

ODURO, ANKOMAH, APPIAH = "Oduro et al. (2012)", "Ankomah (2012)", "Appiah et al. (2024)"
PLEMMONS, KAREEM = "Plemmons (2006)", "Kareem and Wilson"
CLOSE = 0.005  # about what inputs rounded to three digits can move a result


@dataclass(frozen=True)
class Claim:
    paper: str
    claim: str
    published: str | float
    computed: str | float
    verdict: str


def _rounded(value: float) -> float:
    return float(f"{value:.7g}")


def figure(paper: str, claim: str, printed: str, computed: float) -> Claim:
    """A claim that compares a printed number with ours. It is reproduced if ours rounds to it."""
    published, last_place = float(printed), 10.0 ** int(Decimal(printed).as_tuple().exponent)
    verdict = "close" if math.isclose(computed, published, rel_tol=CLOSE) else "not reproduced"
    if abs(computed - published) <= last_place / 2:
        verdict = "reproduced"
    return Claim(paper, claim, published, _rounded(computed), verdict)


def formula(paper: str, claim: str, published: float, computed: float) -> Claim:
    """A claim that compares the value of a paper's formula with ours."""
    verdict = "reproduced" if math.isclose(computed, published, rel_tol=1e-7, abs_tol=1e-12) else "not reproduced"
    return Claim(paper, claim, _rounded(published), _rounded(computed), verdict)


def statement(paper: str, claim: str, published: str | float, computed: str | float, holds: bool) -> Claim:
    published, computed = (value if isinstance(value, str) else _rounded(value) for value in (published, computed))
    return Claim(paper, claim, published, computed, "supported" if holds else "not supported")


def unprinted(paper: str, claim: str, computed: float, published: str = "not stated") -> Claim:
    """A claim for a number that the paper only draws or implies."""
    return Claim(paper, claim, published, _rounded(computed), "no number to compare")
