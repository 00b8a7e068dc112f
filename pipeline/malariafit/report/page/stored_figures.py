"""The stored figures that earn a place in the page, each with its numbers and its alternative text."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from PIL import Image

from malariafit.base.records import Rows
from malariafit.base.words import listed
from malariafit.checks.alternatives import alternative_rows
from malariafit.inference.sampler.diagnostics import QUANTILES
from malariafit.report.page.leanings import leans_on_reporting
from malariafit.report.page.result import Content, Result, rows_of
from malariafit.report.page.wording import change, interval, share, words

COLOURS = 48
WIDTH = 500  # on the page, at which a narrow figure's text is about the size of a table's
WIDE_SCALE = 0.6  # of a wide figure's pixels, at which its text is still legible
SHARES = ("r0", "share_of_cases_averted", "prevalence")  # which stand whether or not totals do
Described = tuple[str, Rows]


@dataclass(frozen=True)
class Picture:
    name: str  # of its download
    contents: str  # of that download, in words
    webp: bytes
    width: int
    height: int
    description: str
    rows: Rows

    @property
    def is_wide(self) -> bool:
        return self.width > WIDTH


def picture(name: str, contents: str, png: bytes, description: str, rows: Rows, wide: bool = False) -> Picture:
    """A palette and WebP make a plot about a fifth of the size. A `wide` one keeps the size of its text."""
    with Image.open(io.BytesIO(png)) as image:
        small = io.BytesIO()
        few_colours = image.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE)
        few_colours.save(small, "WEBP", lossless=True, method=1, quality=25)  # more effort gains little
        width = max(round(WIDE_SCALE * image.width), WIDTH) if wide else WIDTH
        height = round(width * image.height / image.width)
        return Picture(name, contents, small.getvalue(), width, height, description, rows)


def _quantiles(estimate: Mapping[str, Any]) -> Content:
    return {key: estimate.get(key) for key in QUANTILES}


def _fit(result: Result) -> Described:
    seen = [row for row in result.predictive if row["observed"]]
    inside = sum(float(row["q025"]) <= float(row["observed"]) <= float(row["q975"]) for row in seen)
    measures = listed(map(words, result.inputs.analysis.observed))
    return f"The fit to {measures}, by year. Its 95% bands hold {inside} of {len(seen)} values.", result.predictive


def _residuals(result: Result) -> Described:
    rows = rows_of(result.pictures.get("figures/residuals.csv", b""))
    far = sum(abs(float(row["median"] or 0)) > 2 for row in rows)
    return f"Each observation's distance from the fit. {far} of {len(rows)} lie beyond 2 standard deviations.", rows


def _corner(result: Result) -> Described:
    rows = rows_of(result.pictures.get("figures/corner.csv", b""))
    told = (f"{words(row['first'])} with {words(row['second'])} ({row['rank_correlation']})" for row in rows[:3])
    return f"The posterior of each pair of parameters. The strongest correlations are {listed(told)}.", rows


def _traces(result: Result) -> Described:
    rows, r_hat = rows_of(result.pictures.get("figures/traces.csv", b"")), result.summary.diagnostics.r_hat_max
    return f"Each parameter by the sampler's step, in each ensemble. The largest R-hat is {r_hat:.3f}.", rows


def _alternatives(result: Result) -> Described:
    if not (stored := result.alternatives):
        return "", []
    rows = alternative_rows(stored | {"year": str(stored["year"])}) if stored["range"] else []
    return f"R0 in {stored['year']} under each assumption. {stored['sentence']}", rows


def _contraction(result: Result) -> Described:
    undrawn = {f"{result.walk}_{year}" for year in result.inputs.years[1:-1]}
    rows = [{"quantity": name} | each for name, each in result.checks["parameters"].items() if name not in undrawn]
    told = next(finding.sentence for finding in result.findings if finding.check == "information")
    return f"The share of each prior's variance that the data removed. {told}", rows


def _profiles(result: Result) -> Described:
    profiles = result.checks["profiles"]
    rows = [
        {"quantity": name, "unit": profile["unit"], "value": value, "rise_in_minus_2_log_likelihood": rise}
        for name, profile in profiles.items()
        for value, rise in zip(profile["values"], profile["rise"], strict=True)
    ]
    told = (f"for {words(name)}, {profile['shape']}" for name, profile in profiles.items())
    return f"Profile likelihoods: {'; '.join(told)}.", rows


def _reporting(result: Result) -> Described:
    stored = result.checks["r0_by_reporting"]
    rows = stored["bins"] if leans_on_reporting(result) else []
    return f"R0 against the {result.reporting.noun}. {stored['sentence']}", rows


def _outcomes(result: Result) -> Described:
    rows: Rows = []
    for scenario in result.applicable.values():
        rows += [
            {"scenario": scenario.title, "quantity": key} | _quantiles(scenario[key])
            for key in SHARES
            if key in scenario
        ]
    told = (f"{scenario.title}: {change(scenario.share_of_cases_averted)}" for scenario in result.main_scenarios)
    return f"Each scenario's effect on cases and R0. Cases under the main ones: {'; '.join(told)}.", rows


def _prevalence(result: Result) -> Described:
    titles = {name: scenario.title for name, scenario in result.applicable.items()}
    rows = [
        {"scenario": titles[row["scenario"]], "year": row["year"]} | _quantiles(row)
        for row in result.scenarios
        if row["quantity"] == "prevalence" and row["year"]
    ]
    last = [scenario.prevalence.median for scenario in result.applicable.values() if scenario.prevalence]
    return f"Prevalence by year under each scenario. It ends between {share(min(last))} and {share(max(last))}.", rows


def _averted(result: Result) -> Described:
    averted = result.projection.averted_so_far
    assert averted
    names = {"cases": "cases averted", "share": "share averted", "fitted": "cases", "without": "cases without control"}
    rows = [
        {"quantity": names[key], "year": year} | _quantiles(each)
        for year, at in averted.by_year.items()
        for key, each in at.items()
    ]
    told = f"Cases that {averted.control} averted in each year: in all, {interval(averted.share, 'share')}."
    return told, [] if "cases" in result.unsupported else rows


def _sobol(result: Result) -> Described:
    indices = result.projection.sobol["indices"]
    rows = [{"result": key, "parameter": name} | at for key, each in indices.items() for name, at in each.items()]
    strongest = sorted(indices["r0"], key=lambda name: -(indices["r0"][name]["total"] or 0))[:3]
    return f"Sobol indices of R0 and of cases. R0 is most sensitive to {listed(map(words, strongest))}.", rows


FIGURES = {  # each one's file, what its download holds, and its description and rows
    "fit": ("figures/fit.png", "the fit and the data", _fit),
    "residuals": ("figures/residuals.png", "the residuals", _residuals),
    "corner": ("figures/corner.png", "the corner plot’s correlations", _corner),
    "traces": ("figures/traces.png", "the traces", _traces),
    "alternatives": ("alternatives.png", "R0 under each assumption", _alternatives),
    "contraction": ("check_figures/contraction.png", "the contractions", _contraction),
    "profiles": ("check_figures/profiles.png", "the profiles", _profiles),
    "reporting": ("check_figures/r0_by_reporting.png", "R0 against reporting", _reporting),
    "outcomes": ("projection_figures/outcomes.png", "each scenario’s outcomes", _outcomes),
    "prevalence": ("projection_figures/prevalence.png", "prevalence under each scenario", _prevalence),
    "averted": ("projection_figures/averted_so_far.png", "the cases averted so far", _averted),
    "sobol": ("projection_figures/sobol.png", "the Sobol indices", _sobol),
}
TABLES = ("figures/residuals.csv", "figures/corner.csv", "figures/traces.csv")
FILES = (*(path for path, _, _ in FIGURES.values()), *TABLES)  # that they need


def pictures_of(result: Result) -> dict[str, Picture]:
    """A figure with no rows has nothing to show for this analysis."""
    by_name = {}
    for name, (path, contents, describe) in FIGURES.items():
        if path not in result.pictures or (path.startswith("projection") and not result.stored_projection):
            continue
        description, rows = describe(result)
        if rows:
            told, png = f"{result.place}. {description}", result.pictures[path]
            by_name[name] = picture(f"{result.name}_{name}", contents, png, told, rows, wide=name == "corner")
    return by_name


def comparison_picture(results: Sequence[Result], png: bytes) -> Picture:
    rows = [
        {"analysis": result.name, "place": result.place, "year": year} | _quantiles(result.summary.r0[year])
        for result in results
        for year in (result.inputs.years[0], result.year)
    ]
    last = [result.r0.median for result in results]
    told = f"R0 in the first and last years of every analysis. The last runs from {min(last):.2f} to {max(last):.2f}."
    return picture("comparison", "R0 in every analysis", png, told, rows)
