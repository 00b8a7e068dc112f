"""The tables of projections. Each carries its fit's cautions, and none has a total that the data cannot support."""

from collections.abc import Sequence

from malariafit.interventions.projected import EffortNeeded, ScenarioResult
from malariafit.interventions.scenarios import BASELINE
from malariafit.report.page.advice import cautions
from malariafit.report.page.answers import CONTRADICTS
from malariafit.report.page.result import Content, Result
from malariafit.report.page.table import Cell, PageTable, Row
from malariafit.report.page.wording import change, interval, number, percent

DISAGREEMENT = 0.5  # between chances of elimination


def _chance(scenario: ScenarioResult) -> float:
    return scenario.elimination_year.probability


def _total(result: Result, scenario: ScenarioResult, key: str) -> str | None:
    supported = key in scenario and key.removesuffix("_averted") not in result.unsupported
    return interval(scenario[key], "people") if supported else None


def main(result: Result) -> PageTable:
    """For the summary."""

    def row(scenario: ScenarioResult) -> Row:
        total, prevalence = _total(result, scenario, "cases"), scenario.prevalence
        unchanged = scenario is result.applicable[BASELINE]
        texts = {
            "Cases in those years": total and total + result.nominal
            if unchanged
            else change(scenario.share_of_cases_averted),
            f"Children with parasites in {result.projection.last_year}": interval(prevalence, "share")
            if prevalence
            else None,
            "R0": interval(scenario.r0, "r0"),
        }
        linked = {key: text and Cell(text, link=f"{result.name}.scenarios") for key, text in texts.items()}
        return {"Intervention": scenario.title, **linked}

    rows = list(map(row, [result.applicable[BASELINE], *result.main_scenarios]))
    return PageTable(f"Interventions in {result.place}", rows, "plain", cautions(result))


def every(result: Result) -> PageTable:
    def row(scenario: ScenarioResult) -> Row:
        year, importation = scenario.elimination_year.median, result.importation_in(scenario)
        cells: Content = {"Scenario": Cell(scenario.title, note=scenario.source)}
        cells["R0 under control"] = interval(scenario.r0, "r0")
        for measure in ("cases", "deaths"):
            fall = scenario.get(f"share_of_{measure}_averted")
            cells[measure.capitalize()] = fall and change(fall)
            cells[f"{measure.capitalize()} averted{result.nominal}"] = _total(result, scenario, f"{measure}_averted")
        prevalence = scenario.prevalence
        return cells | {
            f"Prevalence in {result.projection.last_year}": prevalence and interval(prevalence, "share"),
            f"Chance of elimination, {result.importation}": Cell(
                percent(_chance(scenario)), note="" if importation == result.importation else importation
            ),
            "Its median year": None if isinstance(year, str) else f"{year:.0f}",
        }

    return PageTable("Scenarios", list(map(row, result.applicable.values())), cautions=cautions(result))


def totals(result: Result) -> str:
    found = {measure: _total(result, result.applicable[BASELINE], measure) for measure in ("cases", "deaths")}
    told = " and ".join(f"{total} {measure}" for measure, total in found.items() if total)
    return told and f"With no change there are {told}{result.nominal}, reported or not."


def effort(result: Result) -> PageTable:
    rows: list[Row] = [
        {
            "To bring R0 below 1": lever.title,
            "Unit": lever.unit,
            "Now": "0" if lever.change == "cut" else number(lever.fitted.median),
            "Needed": interval(lever.needed),
            "Most tried": f"{lever.most:g}",
            "Chance that the most is enough": percent(lever.probability_within_reach),
        }
        for lever in result.projection.effort.values()
        if isinstance(lever, EffortNeeded)
    ]
    return PageTable("Effort needed", rows, cautions=[CONTRADICTS] if result.contradicts_surveys else [])


def side_by_side(group: Sequence[Result]) -> PageTable:
    def cell(scenario: ScenarioResult | None) -> Cell | None:
        return Cell(interval(scenario.r0, "r0"), note=percent(_chance(scenario))) if scenario else None

    def row(name: str, title: str) -> Row:
        found = {x.name + (x.flag and f" ({x.flag})"): x.applicable.get(name) for x in group}
        chances = [_chance(scenario) for scenario in found.values() if scenario]
        disagree = "The analyses disagree." if max(chances) - min(chances) > DISAGREEMENT else ""
        return {"Scenario": Cell(title, flag=disagree), **{heading: cell(x) for heading, x in found.items()}}

    titles = {name: found.title for result in group for name, found in result.applicable.items()}
    contradicted = any(result.contradicts_surveys for result in group)
    caution = ["Do not plan by the fits that contradict the parasite surveys."] if contradicted else []
    return PageTable(f"Scenarios in {group[0].place}", [row(*pair) for pair in titles.items()], cautions=caution)
