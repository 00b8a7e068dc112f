"""What a programme manager is told of one fit, in plain words."""

import math
from typing import NamedTuple

from malariafit.base.words import listed
from malariafit.inference.analysis import CASES
from malariafit.inference.summaries.estimates import Trend
from malariafit.report.page.leanings import range_across_assumptions
from malariafit.report.page.result import Content, Result
from malariafit.report.page.wording import (
    change_by,
    ends,
    interval,
    model_in_words,
    number,
    percent,
    rounded,
    share,
    significant,
    words,
)

SURE, LIKELY = 0.95, 0.8  # chances
STANDARD_ERRORS = 3
TELLING = 3  # the least factor by which data must raise the odds of a trend, for it to be their finding
HIGH_CASE_RATIO = 2  # from here on, half of the confirmed cases or more would have to be other fevers
CONTRADICTS = "This fit contradicts the parasite surveys, so do not plan by these figures."


class Answer(NamedTuple):
    question: str
    value: str
    detail: str
    part: str  # of the analysis's section, where the evidence is


def _level_before_the_rise(result: Result, year: int) -> Answer:
    """The fit takes a sudden rise as one of reporting, so its later medians would claim a fall that nothing shows."""
    (low, median, high), (later_low, _, later_high) = ends(result.summary.r0[year], "r0"), ends(result.r0, "r0")
    detail = (
        f"95% range {low} to {high}. For {result.year} the fit gives {later_low} to {later_high}, "
        "but if the rise in cases is real, R0 may be higher."
    )
    return Answer(f"R0 in {year}, at the last survey", median, detail, "years")


def level(result: Result) -> Answer:
    if result.cases_rose:
        return _level_before_the_rise(result, result.quoted_year)
    low, median, high = ends(result.r0, "r0")
    split = result.summary.uncertainty.get("r0")
    mostly_assumed = split and split.share_from_assumptions > 0.5
    detail = [f"95% range {low} to {high}{', mostly from doubt about assumptions' if mostly_assumed else ''}."]
    if across := range_across_assumptions(result):
        detail.append(f"Other assumptions give {across[0]:.2f} to {across[1]:.2f}.")
        runs = [each["diagnostics"] for each in result.alternatives["alternatives"].values() if "r0" in each]
        if not all(run["settled"] for run in runs):
            detail.append("Those figures are rough.")
    if result.r0.q025 < 1 < result.r0.q975:
        detail.append(f"The chance that it is above 1 is {percent(result.r0.prob_above_1)}.")
    squared = result.summary.r0_squared[result.year].median
    detail.append(f"R0 squared, from person to person, is about {number(squared, 2)}.")
    if "few_cases" in result.failed:
        detail.append("With so few cases, R0 may be far lower.")
    elif not result.level_is_surveyed:
        detail.append("With no survey fitted, R0 may be far higher.")
    since = f" (last survey {result.surveyed_until})" if result.surveyed_until else ""
    return Answer(f"R0 in {result.year}{since}", median, " ".join(detail), "years")


def direction(trend: Trend) -> tuple[str, float]:
    """The likelier one, and its chance."""
    return ("falling", trend.prob_fell) if trend.prob_fell >= 0.5 else ("rising", 1 - trend.prob_fell)


def _prior_chance(trend: Trend) -> float | None:
    """Of that same direction. None for the results of a release that did not store it."""
    if trend.prior_prob_fell is None:
        return None
    return trend.prior_prob_fell if trend.prob_fell >= 0.5 else 1 - trend.prior_prob_fell


def is_mostly_assumed(trend: Trend) -> bool:
    """Whether a trend is claimed that the data made hardly likelier than the prior had it."""
    chance, prior = direction(trend)[1], _prior_chance(trend)
    return prior is not None and chance >= LIKELY and chance * (1 - prior) <= TELLING * prior * (1 - chance)


def _direction_in_words(trend: Trend) -> tuple[str, str]:
    """In a word or two, and as a clause that gives its chance."""
    way, chance = direction(trend)
    clause = f"The chance that it {'fell' if way == 'falling' else 'rose'} is {percent(chance)}"
    if chance >= SURE:
        return way.capitalize(), clause
    return f"Probably {way}" if chance >= LIKELY else "No clear trend", clause


def _size(trend: Trend) -> str:
    return change_by(trend.ratio, "lower", "higher")


def trend(result: Result) -> Answer:
    """Where cases rose after the last survey, no trend of R0 is claimed for those years."""
    if not (change := result.summary.trend):
        detail = "These results are from an earlier release. Run them again."
        return Answer("Trend of R0", "Not worked out", detail, "years")
    if result.cases_rose:
        detail = "Whether R0 rose too is not known."
        if change.until and change.until > change.since:
            detail += f" In {change.until} it was {_size(change)}, compared with {change.since}."
        return Answer("Trend since the last survey", "Cases rising", detail, "years")
    question = f"Trend of R0 since {change.since}"
    if change.ratio.q025 == change.ratio.q975 == 1:
        return Answer(question, "Not estimated", "This analysis assumes that R0 does not change.", "method")
    value, chance = _direction_in_words(change)
    proviso = ", if reporting did not change" if result.steady_reporting else ""
    detail = f"R0 is {_size(change)}. {chance}{proviso}."
    if (prior := _prior_chance(change)) is not None:
        detail += f" The prior alone gives {percent(prior)}"
        detail += ", so this is mostly assumed." if is_mostly_assumed(change) else "."
    if result.surveyed_until:
        detail += f" No survey confirms this after {result.surveyed_until}."
    return Answer(question, value, detail, "years")


def turn(result: Result) -> str:
    """What the counts did after the last survey, if they moved far."""
    if not (change := result.summary.turn):
        return ""
    verb = "rose" if change.direction == "rise" else "fell"
    before, after = change.cases
    counts = f"from {before:,.0f} in {change.since} to {after:,.0f} in {change.until}"
    told = [f"Since the last survey, confirmed cases {verb} {counts}."]
    if change.positivity:
        told.append(f"The share of tests that were positive went from {' to '.join(map(share, change.positivity))}.")
    if change.follows_testing:
        told.append("So a change in testing can explain it.")
    else:
        told.append("Counts alone cannot tell a change in transmission from one in reporting. A new survey could.")
    return " ".join(told)


def _quoted_count(result: Result) -> tuple[int, float]:
    """A year and its confirmed cases: the last, but from before a rise that no survey has seen."""
    counts = {row.year: row.value for row in result.inputs.observed(CASES)}
    year = max([year for year in counts if year <= result.quoted_year] or counts)
    return year, counts[year]


def too_few_episodes(result: Result) -> str:
    """A caveat, if confirmed cases far outnumber the model's episodes."""
    if not (result.reporting.follows_counts and result.episodes and result.inputs.observed(CASES)):
        return ""
    year, count = _quoted_count(result)
    ratio = count / result.episodes[year].median
    if ratio < HIGH_CASE_RATIO:
        return ""
    return (
        f"In {year}, {number(ratio, 2)} cases were confirmed for each of the model’s episodes. "
        "It may have too few episodes here, so its totals may be too low."
    )


def _count_over_episodes(result: Result, year: int, count: float) -> Answer:
    """Worked out from the count and the episodes that stand beside it, so that the three agree."""
    if not result.episodes:
        detail = f"Counts alone cannot show it. In {year}, {count:,.0f} cases were confirmed."
        return Answer(result.reporting.heading, "Not known", detail, "parameters")
    episodes = result.episodes[year]
    high, median, low = (number(count / end, 2) for end in (episodes.q025, episodes.median, episodes.q975))
    digits = 2 if number(count / significant(episodes.median, 2), 2) == median else 3
    total = rounded(episodes.median, digits)
    detail = f"95% range {low} to {high}: {count:,.0f} confirmed, and an estimated {total} episodes. "
    detail += result.reporting.remark
    if too_few_episodes(result):
        detail += " But this is high, so the model’s totals may be too low."
    return Answer(f"{result.reporting.heading} in {year}", median, detail, "years")


def _share_reported(result: Result, year: int, count: float | None) -> Answer:
    question, estimate = "Share of cases reported", result.summary.reporting[year]
    low, median, high = ends(estimate, "share")
    reported = "" if count is None else f" In {year}, {count:,.0f} were reported."
    if not result.inputs.analysis.reporting.first.prior:
        return Answer(question, "Not estimated", f"It is assumed to be {median}.{reported}", "parameters")
    if "cases" in result.unsupported:
        detail = f"Counts alone cannot show it. The fit’s {low} to {high} rests on an assumption.{reported}"
        return Answer(question, "Not known", detail, "parameters")
    detail = f"95% range {low} to {high}."
    if result.episodes and count is not None:
        total = significant(result.episodes[year].median, 2)
        detail += f" That would be {rounded(estimate.median * total)} of an estimated {rounded(total)}."
        detail += f" The year’s own count was {count:,.0f}."
    return Answer(f"{question} in {year}", median, detail, "years")


def reporting(result: Result) -> Answer:
    if not (years := result.counted_years):
        return Answer("Share of cases reported", "Not known", "No counts of reported cases were fitted.", "method")
    if result.reporting.follows_counts:
        answer = _count_over_episodes(result, *_quoted_count(result))
    else:
        counts = {row.year: row.value for row in result.inputs.observed(CASES)}
        answer = _share_reported(result, years[-1], counts.get(years[-1]))
    if years[-1] < result.year:
        return answer._replace(detail=f"{answer.detail} There are no later counts.")
    return answer


def answers(result: Result) -> list[Answer]:
    if result.cases_rose:
        return [trend(result), level(result), reporting(result)]
    return [level(result), trend(result), reporting(result)]


def basis(result: Result) -> str:
    """The data and the model that an analysis's figures come from."""
    data = listed(series.describe() for series in result.series.values())
    return f"From {data}, by {model_in_words(result.inputs.model.name)}."


def faults(result: Result) -> list[str]:
    """What must be read before any of the analysis's figures."""
    sentences = [] if result.converged else ["The calculation has NOT CONVERGED, so do not rely on these figures."]
    return sentences + ([CONTRADICTS] if result.contradicts_surveys else [])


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
    stored = result.addition
    if not (added := stored.get("added")):
        return ""
    opening = f"On {added['date']}, {_added(added['changes'])} came in (source: {added['source']})."
    if not stored["used"]:
        return f"{opening} This fit does not use them, so nothing changed."
    before, after, run = stored["without"], stored["with"], stored["diagnostics"]
    # A median's standard error is 1.25 standard deviations over the root of the effective draws.
    error = 1.25 * (before["q975"] - before["q025"]) / 3.92 / math.sqrt(run["ess_min"] or 1)
    moved = abs(after["median"] - before["median"]) > STANDARD_ERRORS * error
    return (
        f"{opening} Without them, R0 in {stored['year']} would be {interval(before, 'r0')}; "
        f"with them it is {interval(after, 'r0')}."
        + ("" if moved else " The shift is too small to tell from the calculation’s own noise.")
        + ("" if run["settled"] else " The fit without them did not settle, so its figure is rough.")
    )
