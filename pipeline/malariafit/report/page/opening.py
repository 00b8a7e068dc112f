"""The one sentence with which the page opens for a place: how much, which way, how sure, and what would help most."""

from malariafit.base.words import listed
from malariafit.inference.series.surveys import SURVEYED
from malariafit.report.page.advice import cautions
from malariafit.report.page.answers import LIKELY, SURE, direction, faults, is_mostly_assumed
from malariafit.report.page.result import Result
from malariafit.report.page.wording import interval, percent, share, words


def _level(result: Result) -> str:
    year = result.quoted_year
    r0, prevalence = result.summary.r0[year], result.summary.observables.get(SURVEYED)
    figure = f"an R0 of {interval(r0, 'r0')} in {year}"
    if "few_cases" in result.failed:
        return f"malaria may not sustain itself, since so few cases cannot bear out {figure}"
    if not result.inputs.surveys:
        return f"with no survey fitted, assumptions give {figure}, which may be far too low"
    if prevalence:
        figure = f"parasites in {share(prevalence[year].median)} of children and {figure}"
    if r0.prob_above_1 < LIKELY:
        return f"malaria may not sustain itself, with {figure}"
    return f"malaria {'' if r0.prob_above_1 >= SURE else 'probably '}sustains itself, with {figure}"


def _trend(result: Result) -> str:
    if result.cases_rose:
        return "cases have risen since, and transmission may have too"
    if not (trend := result.summary.trend) or trend.ratio.q025 == trend.ratio.q975 == 1:
        return "its trend was not estimated"
    way, chance = direction(trend)
    if chance < LIKELY:
        return "transmission shows no clear trend"
    told = f"transmission is {'' if chance >= SURE else 'probably '}{way} ({percent(chance)} sure"
    if is_mostly_assumed(trend):
        return f"{told}, but mostly by assumption)"
    return f"{told}, if reporting did not change)" if result.steady_reporting else f"{told})"


def _help(result: Result) -> str:
    if not result.stored_projection or faults(result) or not (best := result.projection.best_alone):
        return ""
    scenario = result.applicable[best.scenario]
    verb = "would" if best.probability >= SURE else "would probably"
    if best.probability < LIKELY or cautions(result):
        verb = "may"
    averted = percent(scenario.share_of_cases_averted.median)
    told = f"of single measures, “{scenario.title}” {verb} help most, averting about {averted} of illness"
    if unknown := result.missing_inputs:
        return f"{told}, but a change in {listed(map(words, unknown))} could not be judged"
    return told


def opening(result: Result) -> str:
    """It follows the place's name."""
    told = "; ".join(filter(None, [_level(result), _trend(result), _help(result)]))
    if not result.converged:
        return f"do not rely on this, since the calculation did not settle: {told}."
    if result.contradicts_surveys:
        return f"do not rely on this, since it contradicts the parasite surveys: {told}."
    return f"{told}."
