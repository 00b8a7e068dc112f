"""What could make an analysis wrong, from its own checks and alternatives, with the gravest first."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from malariafit.base.records import Rows
from malariafit.base.words import listed
from malariafit.checks.findings import PRIOR
from malariafit.inference.campaigns import courses_of
from malariafit.report.page.answers import too_few_episodes, turn
from malariafit.report.page.result import Content, Result
from malariafit.report.page.wording import out_of, share, words

# What each check asks, and what its failure means for a reader who is no statistician. The gravest come first.
CHECKS = {
    "convergence": ("Did the calculation settle?", "The calculation did not settle, so every figure here is rough."),
    "solver": ("Were the equations solved accurately?", "The equations were not solved accurately."),
    "surveys": ("Does it agree with the surveys?", "The model misses the parasite surveys."),
    "few_cases": ("Are there enough cases?", "Imported infections could explain so few cases, so R0 may be far lower."),
    "information": ("Do the data inform R0?", "The data say little about R0 in some years, so assumptions set it."),
    "posterior_predictive": ("Does it match the data?", "The model misses some of the data by more than chance."),
    "alternatives": ("Does R0 hold under other assumptions?", "A fit under other assumptions failed."),
    "outside_estimates": (
        "Does it agree with others’ estimates?",
        "The model’s total of cases is far from others’ estimates.",
    ),
    "surveys_left_out": (
        "Can it predict a left-out survey?",
        "The model could not predict a survey that it had not seen.",
    ),
    "prior_conflict": ("Do the data accept the priors?", "The data contradict one of the assumptions."),
    "leave_one_out": ("Can it predict a left-out year?", "One year’s data do not fit with the rest."),
    "bad_years": ("Is every year’s count in line?", "Some counts stand far from those of the years around them."),
    "autocorrelation": (
        "Are its misses free of pattern?",
        "The model misses the same way year after year, so its ranges are too narrow.",
    ),
    "backtest_refit": ("Did the backtests run?", "A trial fit to the earlier years failed."),
    "prior_sensitivity": ("Does R0 hold under weaker priors?", "R0 depends on how firmly the assumptions are held."),
    "trials": ("Does it agree with every trial?", "The model’s effect of control is far from that in a trial."),
    "profiles": ("Do the profiles bear out the estimates?", "The data alone do not bear out one of the estimates."),
    "prior_predictive": ("Do the priors allow the data?", "The assumptions make some of the data very unlikely."),
}
GRAVE = ("convergence", "solver", "surveys", "few_cases", "information")
MATERIAL = 0.05  # the least relative change in R0 that is worth a manager's time


class Caveat(NamedTuple):
    text: str
    anchor: str


def wording_of(check: str) -> tuple[str, str]:
    if check not in CHECKS and check.startswith("backtest_"):
        measure = words(check.removeprefix("backtest_"))
        return (
            f"Does it forecast {measure} better than a simple rule?",
            f"A simple rule forecast {measure} better than the model.",
        )
    return CHECKS.get(check, (words(check).capitalize(), f"A check failed: {words(check)}."))


def _failure(result: Result, check: str) -> Caveat:
    text, outside = wording_of(check)[1], result.outside
    if check == "surveys":
        far = [row for row in outside["surveys"] if row["apart"]]
        year, observed, modelled = far[-1]["year"], share(far[-1]["observed"]), share(far[-1]["model"]["median"])
        text = f"The model misses {_surveys_of(far)}. That of {year} found {observed}; the model has {modelled}."
    elif check == "outside_estimates":
        row = [row for row in outside["estimates"] if row["apart"]][-1]
        text += f" In {row['year']} it is {row['model']['median'] / max(row['estimate'], 1):.2g} times theirs."
    elif check == "leave_one_out" and (years := result.failed[check].years):
        text = f"The data of {listed(years)} do not fit with the rest. Reporting may have jumped, or they are wrong."
    elif check == "trials":
        tests = [trial for trial in outside["trials"] if not trial.get("set_the_size")]
        missed = sum(trial["apart"] for trial in tests)
        text = f"The model’s effect of control is far from {out_of(missed, len(tests), 'trial result')}."
    elif check == "bad_years":
        text = f"The counts of {listed(result.failed[check].years)} stand far from the years around them."
    return Caveat(text, result.anchor_of(result.failed[check]))


def _surveys_of(rows: Rows) -> str:
    return f"the survey{'s' if rows[1:] else ''} of {listed(dict.fromkeys(row['year'] for row in rows))}"


def _missed_surveys(result: Result) -> Iterator[Caveat]:
    """All that the chart marks."""

    def told(row: Content) -> str:
        expected = row["without_it"]["survey"]
        span = f"{share(expected['q025'])} to {share(expected['q975'])}"
        return f"Without that of {row['year']}, it expected {span}; the survey found {share(row['observed'])}."

    if missed := result.missed_surveys:
        text = " ".join([f"The model could not predict {_surveys_of(missed)}.", *map(told, missed)])
        yield Caveat(text, f"{result.name}.checks")


def _furthest_alternative(result: Result) -> Iterator[Caveat]:
    main, year = result.summary.r0[result.quoted_year], str(result.quoted_year)
    others = result.alternatives.get("alternatives", {}).values()
    fitted = [(other["r0"][year]["median"], other["title"]) for other in others if "r0" in other]
    r0, title = max(fitted, key=lambda pair: abs(pair[0] - main.median), default=(main.median, ""))
    if abs(r0 / main.median - 1) >= MATERIAL or not main.q025 <= r0 <= main.q975:
        text = f"R0 rests on assumptions. Under “{title}”, it would be {r0:.2f}, not {main.median:.2f}."
        yield Caveat(text, f"{result.name}.alternatives")


def _reporting(result: Result) -> Iterator[Caveat]:
    """Counts alone tell neither how many cases are missed, nor whether that has changed."""
    if not result.counted_years:
        return
    if result.steady_reporting:
        text = (
            "The share of cases reported is assumed never to change. If testing or reporting did, the trend is wrong."
        )
        yield Caveat(text, f"{result.name}.method")
    if not result.reporting.is_share:  # no other ratio says how many cases are missed
        return
    bins = result.checks["r0_by_reporting"]["bins"]
    if "cases" in result.unsupported and abs(bins[0]["median"] / bins[-1]["median"] - 1) >= MATERIAL:
        low, high = (f"{end['median']:.2f} if {share(end['reporting'])}" for end in (bins[0], bins[-1]))
        text = f"Counts cannot show how many cases are missed. R0 is {low} are reported, and {high} are."
        yield Caveat(text, f"{result.name}.leaning")


def _gaps(result: Result) -> Iterator[Caveat]:
    anchor, years = f"{result.name}.method", result.counted_years
    surveys = [survey.year for survey in result.inputs.surveys]
    if years and years[-1] < result.year - 1 and (later := sorted({year for year in surveys if year > years[-1]})):
        text = f"There are no counts after {years[-1]}. Later years rest on the surveys of {listed(later)}."
        yield Caveat(text, anchor)
    if len(surveys) == 1 and not years:
        yield Caveat("There is one survey, which cannot show a trend.", anchor)
    if any(series.is_estimate for series in result.series.values()):
        yield Caveat("The fit leans on others’ modelled estimates, and its ranges miss much of their error.", anchor)
    for name, control in result.inputs.model.inputs.items():
        if name not in courses_of(result.inputs) and not result.inputs.model.values[name]:
            yield Caveat(f"With no data on {words(name)}, the model assumes that there are no {control}.", anchor)


def _assumed(result: Result) -> Iterator[Caveat]:
    """With no survey, the level of R0 is assumed. With one, the model's own parameters may still be."""
    if not result.inputs.surveys:
        text = "No parasite survey was fitted, so assumptions, more than data, set the level of R0."
        yield Caveat(text, f"{result.name}.method")
        return
    if not result.stored_projection:
        return
    verdicts, unknown = result.checks["parameters"], []
    for name, parameter in result.inputs.model.parameters.items():
        if verdicts.get(name, {}).get("verdict") == PRIOR and name not in result.summary.assumed_parameters:
            unknown.append(("the share of " if parameter.unit == "share" else "") + (parameter.meaning or words(name)))
    if unknown:
        text = f"The interventions’ effects rest on assumed values, since the data cannot show {' or '.join(unknown)}."
        yield Caveat(text, f"{result.name}.parameters")


def caveats(result: Result, equally_good: Sequence[Result] = (), conflicts: Sequence[Content] = ()) -> list[Caveat]:
    """`equally_good` fit the same data as well. `conflicts` are the places whose counts exceed their country's."""
    order = list(CHECKS)
    failed = sorted(result.failed, key=lambda check: order.index(check if check in order else "backtest_refit"))
    furthest = list(_furthest_alternative(result))
    missed = list(_missed_surveys(result))
    ordered = [_failure(result, check) for check in failed if check in GRAVE]
    if result.summary.turn and not result.cases_rose:  # a rise leads the summary
        ordered.append(Caveat(turn(result), f"{result.name}.years"))
    ordered += missed
    if text := too_few_episodes(result):
        ordered.append(Caveat(text, f"{result.name}.years"))
    ordered += furthest
    for whole in [conflict["within"] for conflict in conflicts if conflict["place"] == result.place][:1]:
        ordered.append(Caveat(f"The sources conflict: in some years, its counts exceed those of all {whole}.", "data"))
    ordered += _gaps(result)
    for other in [other for other in equally_good if other.inputs.analysis.question][:1]:
        account, r0 = other.inputs.analysis.question, other.summary.r0[other.quoted_year].median
        text = f"Another account fits as well: “{account}”. It gives an R0 of {r0:.2f}."
        ordered.append(Caveat(text, "comparison"))
    ordered += [*_assumed(result), *_reporting(result)]
    told = dict.fromkeys(GRAVE, True) | {"alternatives": bool(furthest), "surveys_left_out": bool(missed)}
    ordered += [_failure(result, check) for check in failed if not told.get(check)]
    always = "The model treats the place as one population, so it hides local hot spots."
    return [*ordered, Caveat(always, f"{result.name}.method")]
