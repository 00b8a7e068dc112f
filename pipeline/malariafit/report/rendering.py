"""report.html: one file that holds all its styles and figures, and runs no script."""

import base64
import operator
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from malariafit.base.words import listed

# What the failure of a check means, for a reader who is no statistician.
CONCERNS = {
    "backtest_refit": "a trial fit to the earlier years failed",
    "alternatives": "other defensible assumptions give another R0",
    "few_cases": "imported infections could explain so few cases",
    "profiles": "the counts alone do not bear out an estimate",
    "convergence": "the calculation did not settle",
    "solver": "the equations were not solved accurately",
    "information": "the counts say little about R0",
    "prior_conflict": "the counts contradict an assumption",
    "prior_sensitivity": "R0 depends on how firmly the assumptions are held",
    "prior_predictive": "the assumptions make some counts very unlikely",
    "leave_one_out": "a year does not fit with the others",
    "posterior_predictive": "the model misses the counts",
    "autocorrelation": "the model misses in the same direction year after year",
}


def concern(check: str) -> str:
    words = check.replace("_", " ")
    if words.startswith("backtest ") and check not in CONCERNS:
        return f"a simple rule forecasts {words.removeprefix('backtest ')} better"
    return CONCERNS.get(check, words)


def number(value: Any, digits: int = 3) -> str:
    """A number to a few significant digits. Text, such as 'not within the horizon', stays as it is."""
    try:
        value = float(value)
    except (TypeError, ValueError):
        return "–" if value in (None, "") else str(value)
    if abs(value) >= 10 ** (digits - 1):
        return f"{float(f'{value:.{digits}g}'):,.0f}"
    return f"{value:#.{digits}g}" if value else "0"


def percent(share: Any) -> str:
    """Draws cannot show that a chance is exactly nothing or everything."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def interval(found: Mapping[str, Any], style: str = "") -> str:
    """The median, with the 95% interval in brackets."""
    low, median, high = (
        format(found[key], style) if style and isinstance(found[key], int | float) else number(found[key])
        for key in ("q025", "median", "q975")
    )
    return median if low == high else f"{median} ({low} to {high})"


def render(analyses: list[dict[str, Any]], study: dict[str, Any]) -> bytes:
    """Each analysis, and the study, maps its files' names to their contents."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        concern=concern,
        listed=listed,
        item=operator.getitem,
        number=number,
        percent=percent,
        interval=interval,
        words=lambda name: name.replace("_", " "),
        base64=lambda content: base64.b64encode(content).decode(),
    )
    places: dict[str, list[dict[str, Any]]] = {}
    for analysis in analyses:
        findings = (
            analysis["checks"]["findings"] + analysis["backtest"]["findings"] + analysis["alternatives"]["findings"]
        )
        years = list(analysis["summary"]["r0"])
        extras = {"name": analysis["summary"]["analysis"], "findings": findings, "first": years[0], "last": years[-1]}
        places.setdefault(analysis["summary"]["place"], []).append(analysis | extras)
    everything = [analysis for group in places.values() for analysis in group]
    return environment.get_template("page.html").render(places=places, analyses=everything, study=study).encode()
