"""The tables of projections. Each carries its fit's cautions, and none has a total that the data cannot support."""

from collections.abc import Sequence

from malariafit.interventions.projected import EffortNeeded, ScenarioResult
from malariafit.interventions.scenarios import BASELINE
from malariafit.report.page.advice import cautions
from malariafit.report.page.answers import CONTRADICTS
from malariafit.report.page.result import Content, Result
from malariafit.report.page.table import Cell, PageTable, Row
from malariafit.report.page.wording import change, interval, number, per_million, percent

DISAGREEMENT = 0.5  # between chances that R0 is below 1


def _total(result: Result, scenario: ScenarioResult, key: str) -> str | None:
    supported = key in scenario and key.removesuffix("_averted") not in result.unsupported
    return interval(scenario[key], "people") if supported else None


def _prevalence(scenario: ScenarioResult) -> str | None:
    return interval(scenario.prevalence, "share") if scenario.prevalence else None


def _size(scenario: ScenarioResult) -> list[str]:
    """Where its size comes from."""
    sources = [f"Size from: {source}." for source in scenario.size_sources]
    if scenario.size_assumed:
        sources.append("The rest is assumed." if sources else "Its size is assumed.")
    return sources


def _caveats(scenario: ScenarioResult) -> list[str]:
    return [f"{caveat.rstrip('.')}." for caveat in scenario.caveats]


def main(result: Result) -> PageTable:
    """For the summary. Every figure is set against no change: beside one against today, a gain can read as harm."""
    last, evidence = result.projection.last_year, f"{result.name}.scenarios"

    def row(scenario: ScenarioResult) -> Row:
        if scenario is not result.applicable[BASELINE]:
            cases = change(scenario.share_of_cases_averted)
        elif cases := _total(result, scenario, "cases") or "":
            cases += result.nominal
        texts = {
            "Episodes in all, against no change": cases,
            f"Children with parasites in {last}": _prevalence(scenario),
        }
        note = "size from published work" if scenario.size_sources else ""
        if scenario.size_assumed:
            note = "size partly assumed" if scenario.size_sources else "size assumed"
        if scenario.caveats:
            note = " ".join([f"{note}.", *_caveats(scenario)])
        linked = {heading: Cell(text, link=evidence) if text else None for heading, text in texts.items()}
        return {"Intervention": Cell(scenario.title, note=note), **linked}

    rows = list(map(row, [result.applicable[BASELINE], *result.main_scenarios]))
    return PageTable(f"Interventions in {result.place}", rows, "plain", cautions(result))


def every(result: Result) -> PageTable:
    def row(scenario: ScenarioResult) -> Row:
        notes = [f"{scenario.source.rstrip('.')}."] if scenario.source else []
        title = Cell(scenario.title, note=" ".join(notes + _size(scenario) + _caveats(scenario)))
        cells: dict[str, Cell | str | None] = {"Scenario": title}
        cells[f"R0 under control, after {result.year}"] = interval(scenario.r0, "r0")
        cells["Chance below 1"] = percent(scenario.r0.probability)
        falls = {"cases": scenario.share_of_cases_averted, "deaths": scenario.share_of_deaths_averted}
        for measure, fall in falls.items():
            cells[f"{measure.capitalize()}, against no change"] = change(fall) if fall else None
            cells[f"{measure.capitalize()} averted{result.nominal}"] = _total(result, scenario, f"{measure}_averted")
        last, today = result.projection.last_year, scenario.change_from_today
        cells[f"Cases in {last}, as a multiple of {result.year}’s"] = interval(today, "r0") if today else None
        return cells | {f"Prevalence in {last}": _prevalence(scenario)}

    return PageTable("Scenarios", list(map(row, result.applicable.values())), cautions=cautions(result))


def elimination(result: Result) -> PageTable:
    """Its chance, by scenario and by the number of imported infections."""
    rows: dict[str, dict[str, str]] = {}
    for chance in result.projection.elimination_by_importation:
        row = rows.setdefault(chance.scenario, {"Scenario": result.applicable[chance.scenario].title})
        row[f"With {per_million(chance.per_10000)} imported"] = percent(chance.probability)
    return PageTable("Chance of elimination", list(rows.values()), cautions=cautions(result))


def trials(result: Result) -> PageTable:
    """Each ratio is of the arm with the intervention over the arm without."""

    def row(trial: Content) -> Row:
        bounds = "" if trial["low"] is None else f" ({trial['low']:.2f} to {trial['high']:.2f})"
        verdict = Cell("", flag="far apart") if trial["apart"] else Cell("in keeping")
        return {
            "Trial": Cell(trial["title"], note=trial["source"]),
            "Ratio of": trial.get("measure", "episodes"),
            "In the trial": f"{trial['rate_ratio']:.2f}{bounds}",
            "In the model": interval(trial["model"], "r0"),
            "Verdict": "no test: it set the size" if trial.get("set_the_size") else verdict,
        }

    return PageTable("Trials", list(map(row, result.outside.get("trials", ()))))


def totals(result: Result) -> str:
    totals = {measure: _total(result, result.applicable[BASELINE], measure) for measure in ("cases", "deaths")}
    told = " and ".join(f"{total} {measure}" for measure, total in totals.items() if total)
    return f"With no change there are {told}{result.nominal}, reported or not." if told else ""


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
    by_heading = {
        f"{result.name} ({'; '.join(filter(None, [result.inputs.model.name, result.flag]))})": result
        for result in group
    }

    def cell(scenario: ScenarioResult | None) -> Cell | None:
        return Cell(interval(scenario.r0, "r0"), note=percent(scenario.r0.probability)) if scenario else None

    def row(name: str, title: str) -> Row:
        outcomes = {heading: result.applicable.get(name) for heading, result in by_heading.items()}
        chances = [scenario.r0.probability for scenario in outcomes.values() if scenario]
        disagree = "The analyses disagree." if max(chances) - min(chances) > DISAGREEMENT else ""
        return {"Scenario": Cell(title, flag=disagree), **{heading: cell(x) for heading, x in outcomes.items()}}

    titles = {name: each.title for result in group for name, each in result.applicable.items()}
    contradicted = any(result.contradicts_surveys for result in group)
    caution = ["Do not plan by the fits that contradict the parasite surveys."] if contradicted else []
    return PageTable(f"Scenarios in {group[0].place}", [row(*pair) for pair in titles.items()], cautions=caution)
