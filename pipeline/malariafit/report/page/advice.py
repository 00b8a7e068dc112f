"""What a programme manager is told of one analysis's projections, in plain words."""

from malariafit.interventions.outcomes import NEAR_ONE
from malariafit.interventions.scenarios import BASELINE
from malariafit.report.page.answers import faults
from malariafit.report.page.result import Result
from malariafit.report.page.wording import interval, percent, share

POSSIBLE = 0.05  # the least chance of elimination that is worth quoting


def cautions(result: Result) -> list[str]:
    """What must be read before any of its projections."""
    found = faults(result)
    if not result.inputs.surveys and result.applicable[BASELINE].r0.median < NEAR_ONE:
        found.append("R0 is fitted so low that control may look far easier than it is.")
    if result.cases_rose:
        found.append("Cases rose after the last survey, so these may start too low.")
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
