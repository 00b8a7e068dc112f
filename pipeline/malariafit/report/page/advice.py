"""What a programme manager is told of one analysis's projections, in plain words."""

from malariafit.base.records import Rows
from malariafit.base.words import listed
from malariafit.interventions.outcomes import NEAR_ONE
from malariafit.interventions.scenarios import BASELINE
from malariafit.report.page.answers import LIKELY, faults
from malariafit.report.page.result import Result
from malariafit.report.page.wording import change_by, interval, out_of, per_million, percent, rounded, share, words

POSSIBLE = 0.05  # the least chance of elimination that is worth quoting
NOTABLE = 1.1  # a ratio, up or down, from which a change is worth words


def cautions(result: Result) -> list[str]:
    """What must be read before any of its projections."""
    doubts = faults(result)
    if not result.inputs.surveys and result.applicable[BASELINE].r0.median < NEAR_ONE:
        doubts.append("R0 is fitted so low that control may look far easier than it is.")
    if result.cases_rose:
        doubts.append("Cases rose after the last survey, so these may start too low.")
    tests = [trial for trial in result.outside.get("trials", ()) if not trial.get("set_the_size")]
    if tests and all(trial["apart"] for trial in tests):
        doubts.append("The model’s effect of control is far from what trials found.")
    return doubts


def _rise_with_no_change(result: Result) -> list[str]:
    projection, unchanged = result.projection, result.applicable[BASELINE]
    now = (result.episodes or projection.past_cases)[result.year].median  # the very figure that stands above it
    then = unchanged.cases_by_year[projection.last_year].median
    growth = projection.population_growth or 1
    if then < NOTABLE * now:
        return []
    causes = [f"the population grows by {growth - 1:.0%}"] if growth > NOTABLE else []
    if then / growth > NOTABLE * now and (trend := result.summary.trend) and trend.prob_fell >= LIKELY:
        causes.append("immunity fades after the fall in transmission")
    if "cases" in result.unsupported:
        told = f"With no change, episodes rise by {projection.last_year}"
    else:
        told = f"With no change, episodes rise from {rounded(now)}{result.nominal} in {result.year} "
        told += f"to {rounded(then)} in {projection.last_year}"
    told += f", as {listed(causes)}." if causes else "."
    helpful = [scenario for scenario in result.main_scenarios if scenario.share_of_cases_averted.median > 0]
    still_more = [each for each in helpful if each.change_from_today and each.change_from_today.q25 > 1]
    if not still_more:
        return [told]
    best = max(scenario.share_of_cases_averted.median for scenario in still_more)
    return [told, f"So even “{best:.0%} fewer” probably ends with more than today."]


def no_change(result: Result) -> str:
    """What every scenario is compared with."""
    told = _rise_with_no_change(result) if result.projection.past_cases and not result.cases_rose else []
    trend, held = result.summary.trend, f"“No change” holds transmission at its level of {result.year}"
    if trend and not result.cases_rose and trend.prob_fell >= LIKELY:
        held += ", although the fit finds that it has been falling"
    elif trend and trend.ratio.median > 1 and trend.prob_fell <= 1 - LIKELY:
        held += ", although the fit finds that it has been rising"
    return " ".join([*told, f"{held}."])


def stopping(result: Result) -> str:
    """What follows each of the main scenarios that end."""
    told = []
    for scenario in result.main_scenarios:
        if after := scenario.after_stopping:
            fate = f"malaria is back by {after.gain_gone_in}" if after.gain_gone_in else "some gain lasts"
            helps = scenario.share_of_cases_averted.median > 0
            told.append(
                f"“{scenario.title}” ends in {after.last_year}{f', and {fate}' if helps else ''}. At worst, in "
                f"{after.worst_year}, episodes are {change_by(after.ratio, 'lower', 'higher')} against no change."
            )
    return " ".join(told)


def withheld(result: Result) -> str:
    if not (missing := listed(map(words, result.missing_inputs))):
        return ""
    return (
        f"No change in {missing} is shown, since there are no data on it. Starting from none would overstate the gain. "
        "One year’s figure, as from a household survey, is enough to add it."
    )


def elimination(result: Result) -> str:
    """Of the main scenarios. A chance is quoted only with imported infections, and from a fit that needs no caution."""
    last, shown = result.projection.last_year, [BASELINE, *result.main_names]
    chances = result.projection.elimination_by_importation
    chances = [chance for chance in chances if chance.scenario in shown and chance.per_10000 > 0]
    if not chances:
        if all(result.applicable[name].elimination_year.probability < POSSIBLE for name in shown):
            return f"None of these is likely to eliminate malaria by {last}, {result.projection.importation}."
        return "No chance of elimination is given, since it depends on imported infections."
    best = max(chances, key=lambda chance: (chance.probability, -chance.per_10000))
    if best.probability < POSSIBLE:
        imported = f"imported infections at {per_million(best.per_10000)} a year in a million people"
        return f"None of these is likely to eliminate malaria by {last}, even with {imported}."
    if cautions(result):
        return "This fit cannot be trusted on elimination, with or without imported infections."
    most = max((chance for chance in chances if chance.scenario == best.scenario), key=lambda chance: chance.per_10000)
    title = result.applicable[best.scenario].title
    told = f"Under “{title}”, elimination by {last} depends on imported infections, which the data do not show. "
    told += f"Its chance is {percent(most.probability)} if a million people import {per_million(most.per_10000)} a year"
    if most is not best:
        told += f", and {percent(best.probability)} if they import only {per_million(best.per_10000)} a year"
    return f"{told}."


def averted(result: Result) -> str:
    if not (past := result.projection.averted_so_far):
        return ""
    total = "" if "cases" in result.unsupported else f", or {interval(past.cases, 'people')}{result.nominal}"
    span = f"From {past.first_year} to {past.last_year}"
    return f"{span}, {past.control} averted {interval(past.share, 'share')} of episodes{total}."


def today(result: Result) -> str:
    """The shares that scenarios change, as they stand."""
    parameters, told = result.inputs.model.parameters, []
    for name, estimate in result.projection.today.items():
        if parameters[name].unit == "share" and parameters[name].meaning:
            told.append(f"{parameters[name].meaning}, {share(estimate.median)}")
    return f"The model’s starting point: {'; '.join(told)}." if told else ""


def _agreement(tests: Rows) -> str:
    missed = [row for row in tests if row["apart"]]
    understated = sum(row["model"]["median"] > row["rate_ratio"] for row in missed)
    counts = {
        "agrees with": len(tests) - len(missed),
        "understates the effect in": understated,
        "overstates the effect in": len(missed) - understated,
    }
    (verb, count), *others = [(verb, count) for verb, count in counts.items() if count]
    parts = [f"{verb} {out_of(count, len(tests), 'trial result')}"]
    parts += [f"{verb} {'another' if count == 1 else f'{count} others'}" for verb, count in others]
    return listed(parts)


def trials(result: Result) -> str:
    """Of the scenarios that the summary shows. Each trial is told once, under the first that it bears on."""
    rows = [row for row in result.outside.get("trials", ()) if row.get("scenarios")]
    told, untested, used = [], [], set()
    for name in result.main_names if rows else ():
        title, own = f"“{result.applicable[name].title}”", [row for row in rows if name in row["scenarios"]]
        if not own:
            untested.append(title)
        new = [row for row in own if row["name"] not in used]
        used |= {row["name"] for row in own}
        if tests := [row for row in new if not row["set_the_size"]]:
            told.append(f"For {title}, the model {_agreement(tests)}.")
        if len(tests) < len(new):
            subject = "Its size was set from other" if tests else f"The size of {title} was set from"
            told.append(f"{subject} trials, which cannot test it.")
    if untested:
        told.append(f"No trial here tests {' or '.join(untested)}.")
    return " ".join(told)
