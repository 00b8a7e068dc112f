"""The stored figures that earn a place in the page, each with its numbers and its alternative text."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from PIL import Image

from malariafit.base.records import Rows
from malariafit.base.words import listed
from malariafit.checks.alternatives import alternative_rows
from malariafit.inference.diagnostics import QUANTILES
from malariafit.report.page.result import Content, Result
from malariafit.report.page.wording import change, interval, share, words

COLOURS = 48
WIDTH = 500  # on the page, at which a narrow figure's text is about the size of a table's
SHARES = ("r0", "share_of_cases_averted", "prevalence")  # which stand whether or not totals do
Described = tuple[str, Rows]


@dataclass(frozen=True)
class Picture:
    name: str  # of its download
    png: bytes
    width: int
    height: int
    description: str
    rows: Rows


def picture(name: str, png: bytes, description: str, rows: Rows) -> Picture:
    """A palette makes a plot about a quarter of the size."""
    with Image.open(io.BytesIO(png)) as image:
        small = io.BytesIO()
        image.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(small, "PNG")
        return Picture(name, small.getvalue(), WIDTH, round(WIDTH * image.height / image.width), description, rows)


def _quantiles(found: Mapping[str, Any]) -> Content:
    return {key: found.get(key) for key in QUANTILES}


def _fit(result: Result) -> Described:
    seen = [row for row in result.predictive if row["observed"]]
    inside = sum(float(row["q025"]) <= float(row["observed"]) <= float(row["q975"]) for row in seen)
    measures = listed(map(words, result.inputs.analysis.observed))
    return f"The fit to {measures}, by year. Its 95% bands hold {inside} of {len(seen)} values.", result.predictive


def _alternatives(result: Result) -> Described:
    if not (found := result.alternatives):
        return "", []
    rows = alternative_rows(found | {"year": str(found["year"])}) if found["range"] else []
    return f"R0 in {found['year']} under each assumption. {found['sentence']}", rows


def _contraction(result: Result) -> Described:
    rows = [{"quantity": name} | found for name, found in result.checks["parameters"].items()]
    told = next(finding.sentence for finding in result.findings if finding.check == "information")
    return f"The share of each prior's variance that the data removed. {told}", rows


def _profiles(result: Result) -> Described:
    profiles = result.checks["profiles"]
    rows = [
        {"quantity": name, "unit": found["unit"], "value": value, "rise_in_minus_2_log_likelihood": rise}
        for name, found in profiles.items()
        for value, rise in zip(found["values"], found["rise"], strict=True)
    ]
    told = (f"for {words(name)}, {found['shape']}" for name, found in profiles.items())
    return f"Profile likelihoods: {'; '.join(told)}.", rows


def _reporting(result: Result) -> Described:
    found = result.checks["r0_by_reporting"]
    against = "confirmed cases per episode" if result.inputs.analysis.from_clinics else "the share reported"
    return f"R0 against {against}. {found['sentence']}", found["bins"] if result.counted_years else []


def _outcomes(result: Result) -> Described:
    rows: Rows = []
    for found in result.applicable.values():
        rows += [{"scenario": found.title, "quantity": key} | _quantiles(found[key]) for key in SHARES if key in found]
    told = (f"{found.title}: {change(found.share_of_cases_averted)}" for found in result.main_scenarios)
    return f"Each scenario's effect on cases and R0. Cases under the main ones: {'; '.join(told)}.", rows


def _prevalence(result: Result) -> Described:
    titles = {name: found.title for name, found in result.applicable.items()}
    rows = [
        {"scenario": titles[row["scenario"]], "year": row["year"]} | _quantiles(row)
        for row in result.scenarios
        if row["quantity"] == "prevalence" and row["year"]
    ]
    last = [found.prevalence.median for found in result.applicable.values() if found.prevalence]
    return f"Prevalence by year under each scenario. It ends between {share(min(last))} and {share(max(last))}.", rows


def _averted(result: Result) -> Described:
    found = result.projection.averted_so_far
    assert found
    names = {"cases": "cases averted", "share": "share averted", "fitted": "cases", "without": "cases without control"}
    rows = [
        {"quantity": names[key], "year": year} | _quantiles(each)
        for year, at in found.by_year.items()
        for key, each in at.items()
    ]
    told = f"Cases that {found.control} averted in each year: in all, {interval(found.share, 'share')}."
    return told, [] if "cases" in result.unsupported else rows


def _sobol(result: Result) -> Described:
    indices = result.projection.sobol["indices"]
    rows = [{"result": key, "parameter": name} | at for key, each in indices.items() for name, at in each.items()]
    strongest = sorted(indices["r0"], key=lambda name: -(indices["r0"][name]["total"] or 0))[:3]
    return f"Sobol indices of R0 and of cases. R0 is most sensitive to {listed(map(words, strongest))}.", rows


FIGURES = {
    "fit": ("figures/fit.png", _fit),
    "alternatives": ("alternatives.png", _alternatives),
    "contraction": ("check_figures/contraction.png", _contraction),
    "profiles": ("check_figures/profiles.png", _profiles),
    "reporting": ("check_figures/r0_by_reporting.png", _reporting),
    "outcomes": ("projection_figures/outcomes.png", _outcomes),
    "prevalence": ("projection_figures/prevalence.png", _prevalence),
    "averted": ("projection_figures/averted_so_far.png", _averted),
    "sobol": ("projection_figures/sobol.png", _sobol),
}


def pictures_of(result: Result) -> dict[str, Picture]:
    """A figure with no rows has nothing to show for this analysis."""
    found = {}
    for name, (path, describe) in FIGURES.items():
        if path not in result.pictures or (path.startswith("projection") and not result.stored_projection):
            continue
        description, rows = describe(result)
        if rows:
            found[name] = picture(
                f"{result.name}_{name}", result.pictures[path], f"{result.place}. {description}", rows
            )
    return found


def comparison_picture(results: Sequence[Result], png: bytes) -> Picture:
    rows = [
        {"analysis": result.name, "place": result.place, "year": year} | _quantiles(result.summary.r0[year])
        for result in results
        for year in (result.inputs.years[0], result.year)
    ]
    last = [result.r0.median for result in results]
    told = f"R0 in the first and last years of every analysis. The last runs from {min(last):.2f} to {max(last):.2f}."
    return picture("comparison", png, told, rows)
