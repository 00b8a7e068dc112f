"""What a programme manager is told of one analysis, in plain words."""

import math
from typing import NamedTuple

from malariafit.base.words import listed
from malariafit.interventions.outcomes import NEAR_ONE
from malariafit.interventions.scenarios import BASELINE
from malariafit.report.page.result import Content, Result
from malariafit.report.page.wording import change, ends, interval, number, percent, share, words

SURE, LIKELY, POSSIBLE = 0.95, 0.8, 0.05  # chances
STANDARD_ERRORS = 3
CONTRADICTS = "This fit contradicts the parasite surveys, so do not plan by these figures."


class Answer(NamedTuple):
    question: str
    value: str
    detail: str
    part: str  # of the analysis's section, where the evidence is


def level(result: Result) -> Answer:
    low, median, high = ends(result.r0, "r0")
    detail = f"95% range {low} to {high}."
    if across := result.alternatives.get("range"):
        detail += f" Other assumptions give {across['lowest_median']:.2f} to {across['highest_median']:.2f}."
        runs = (each["diagnostics"] for each in result.alternatives["alternatives"].values() if "r0" in each)
        detail += "" if all(run["settled"] for run in runs) else " Those figures are rough."
    if result.r0.q025 < 1 < result.r0.q975:
        detail += f" The chance that it is above 1 is {percent(result.r0.prob_above_1)}."
    squared = number(result.summary.r0_squared[result.year].median, 2)
    detail += f" From person to person it is about {squared}."
    if "few_cases" in result.failed:
        detail += " With so few cases, R0 may be far lower."
    elif not result.inputs.fieldwork:
        detail += " With no survey fitted, R0 may be far higher."
    return Answer(f"R0 in {result.year}", median, detail, "years")


def trend(result: Result) -> Answer:
    if not (found := result.summary.trend):
        return Answer(
            "Trend of R0", "Not worked out", "These results are from an earlier release. Run them again.", "years"
        )
    question, ratio, fell = f"Trend of R0 since {found.since}", found.ratio, found.prob_fell
    if ratio.q025 == ratio.q975 == 1:
        return Answer(question, "Not estimated", "This analysis assumes that R0 does not change.", "method")
    way, verb, chance = ("falling", "fell", fell) if fell >= 0.5 else ("rising", "rose", 1 - fell)
    value = way.capitalize() if chance >= SURE else f"Probably {way}" if chance >= LIKELY else "No clear trend"
    fall = {"q025": 1 - ratio.q975, "median": 1 - ratio.median, "q975": 1 - ratio.q025}
    size = change(fall, "lower", "higher", same="about the same")
    proviso = ", if reporting did not change" if result.steady_reporting else ""
    return Answer(question, value, f"R0 is {size}. The chance that it {verb} is {percent(chance)}{proviso}.", "years")


def reporting(result: Result) -> Answer:
    question = "Share of cases reported"
    if not (years := result.counted_years):
        return Answer(question, "Not known", "No counts of reported cases were fitted.", "method")
    low, median, high = ends(result.summary.reporting[years[-1]], "share")
    cases = result.inputs.measures.get("cases", ())
    count = dict(zip(result.inputs.years, cases, strict=False)).get(years[-1])
    reported = "" if count is None else f" In {years[-1]}, {count:,.0f} were reported."
    if not result.inputs.analysis.reporting.first.prior:
        return Answer(question, "Not estimated", f"It is assumed to be {median}.{reported}", "parameters")
    if "cases" in result.unsupported:
        detail = f"Counts alone cannot show it. The fit’s {low} to {high} rests on an assumption.{reported}"
        return Answer(question, "Not known", detail, "parameters")
    detail = f"95% range {low} to {high}."
    if result.episodes and count is not None:
        detail += f" That is {count:,.0f} of an estimated {interval(result.episodes[years[-1]], 'people')}."
    detail += " There are no later counts." if years[-1] < result.year else ""
    return Answer(f"{question} in {years[-1]}", median, detail, "years")


def answers(result: Result) -> list[Answer]:
    return [level(result), trend(result), reporting(result)]


def basis(result: Result) -> str:
    def told(measure: str) -> str:
        years = result.years_with(measure)
        span = " to ".join(map(str, dict.fromkeys([years[0], years[-1]])))
        if result.inputs.analysis.series[measure].observable:
            return f"{len(years)} parasite survey{'s' if years[1:] else ''} ({span})"
        if measure.startswith("estimated_"):
            return f"others’ modelled estimates of {words(measure.removeprefix('estimated_'))} ({span})"
        return f"reported {words(measure)} ({span})"

    return f"From {listed(map(told, result.inputs.analysis.observed))}."


def faults(result: Result) -> list[str]:
    """What must be read before any of the analysis's figures."""
    found = [] if result.converged else ["The calculation has NOT CONVERGED, so do not rely on these figures."]
    return found + ([CONTRADICTS] if result.contradicts_surveys else [])


def cautions(result: Result) -> list[str]:
    """What must be read before any of its projections."""
    found = faults(result)
    if not result.inputs.fieldwork and result.applicable[BASELINE].r0.median < NEAR_ONE:
        found.append("R0 is fitted so low that control may look far easier than it is.")
    if (trials := result.outside.get("trials")) and all(trial["apart"] for trial in trials):
        found.append("The model’s effect of control is far from what trials found.")
    return found


def elimination(result: Result) -> str:
    """Of the main scenarios. No chance is quoted from a fit whose projections need a caution."""
    scenarios, last = [result.applicable[BASELINE], *result.main_scenarios], result.projection.last_year
    best = max(scenarios, key=lambda scenario: scenario.elimination_year.probability)
    chance, importation = best.elimination_year.probability, result.importation_in(best)
    if chance < POSSIBLE:
        return f"None of these is likely to eliminate malaria by {last}, {importation}."
    if cautions(result):
        return f"The model can eliminate malaria by {last}, {importation}, but this fit cannot be trusted on that."
    return (
        f"The model’s best chance of elimination by {last} is {percent(chance)}, under “{best.title}”, {importation}."
    )


def averted(result: Result) -> str:
    if not (past := result.projection.averted_so_far):
        return ""
    total = "" if "cases" in result.unsupported else f", or {interval(past.cases, 'people')}{result.nominal}"
    span = f"From {past.first_year} to {past.last_year}"
    return f"{span}, {past.control} averted {interval(past.share, 'share')} of cases{total}."


def today(result: Result) -> str:
    """The shares that scenarios change, as they stand."""
    parameters, told = result.inputs.model.parameters, []
    for name, found in result.projection.today.items():
        if parameters[name].unit == "share" and parameters[name].meaning:
            told.append(f"{parameters[name].meaning}, {share(found.median)}")
    return f"The model’s starting point: {'; '.join(told)}." if told else ""


def trials_missed(result: Result) -> str:
    return " ".join(
        f"Under “{trial['title']}”, the model leaves {share(trial['model']['median'])} of cases, "
        f"where trials left {share(trial['rate_ratio'])}."
        for trial in result.outside.get("trials", ())
        if trial["apart"]
    )


def _added(changes: list[Content]) -> str:
    years: dict[str, list[int]] = {}
    for each in changes:
        revised = "" if each["replaced"] is None else "revised "
        years.setdefault(revised + words(each["measure"]), []).append(each["year"])
    return listed(
        f"{what} for {listed(sorted(these)) if len(these) < 4 else f'{len(these)} years up to {max(these)}'}"
        for what, these in years.items()
    )


def addition(result: Result) -> str:
    """Empty where it is not known."""
    found = result.addition
    if not (added := found.get("added")):
        return ""
    opening = f"On {added['date']}, {_added(added['changes'])} came in (source: {added['source']})."
    if not found["used"]:
        return f"{opening} This fit does not use them, so nothing changed."
    before, after, run = found["without"], found["with"], found["diagnostics"]
    # A median's standard error is 1.25 standard deviations over the root of the effective draws.
    error = 1.25 * (before["q975"] - before["q025"]) / 3.92 / math.sqrt(run["ess_min"] or 1)
    moved = abs(after["median"] - before["median"]) > STANDARD_ERRORS * error
    return (
        f"{opening} Without them, R0 in {found['year']} would be {interval(before, 'r0')}; "
        f"with them it is {interval(after, 'r0')}."
        + ("" if moved else " The shift is too small to tell from the calculation’s own noise.")
        + ("" if run["settled"] else " The fit without them did not settle, so its figure is rough.")
    )
