"""An analysis's method and equations, as they follow from its model and its config."""

from malariafit.base.words import listed
from malariafit.inference.analysis import CASES, Clinics, SeriesSettings, Walk, YearlyWalk
from malariafit.inference.priors import DRIFT_YEARS, Belief
from malariafit.models.declaration import Model
from malariafit.report.model_pages import equation_lines
from malariafit.report.page.result import Result
from malariafit.report.page.wording import words

FAMILIES = {
    "negative_binomial": "NegativeBinomial(mean μ, variance μ + ({noise} × μ)²)",
    "lognormal": "Lognormal(median μ, spread {noise})",
    "beta_binomial": "BetaBinomial(the survey's effective size, mean μ, scatter of the logit {noise})",
}


def _belief(belief: Belief) -> str:
    return f"~ {belief.describe()}" if belief.prior else f"= {belief.value:.4g}"


def _observation(measure: str, series: SeriesSettings) -> list[str]:
    if series.observable:
        truth = f"the mean of {series.observable} over the months of fieldwork"
    else:
        truth = f"the year's total of {series.flow}" if series.flow else f"{series.compartment} at mid-year"
    factors = [*(["reporting(t)"] if series.reported else []), *([f"{measure}_bias"] if series.bias else []), truth]
    return [f"{measure} ~ {FAMILIES[series.family].format(noise=f'{measure}_noise')}", f"  μ = {' × '.join(factors)}"]


def _walk(name: str, link: str, walk: Walk, years: list[int]) -> list[str]:
    if len(times := walk.times(len(years))) == 1:
        return [f"{name}(t) {_belief(walk.first)}, the same in every year"]
    mean = f"drift × years between knots / {DRIFT_YEARS}" if walk.drift else "0"
    return [
        f"{link} {name}(t) is linear between knots at {', '.join(f'{years[0] + time:.6g}' for time in times)}",
        f"  {name} at the first knot {_belief(walk.first)}",
        f"  each step in {link} {name} ~ Normal({mean}, s), where s {_belief(walk.step)}",
        *([f"  drift {_belief(walk.drift)}"] if walk.drift else []),
    ]


def _yearly_walk(name: str, walk: YearlyWalk) -> list[str]:
    return [
        f"  {name}(t) = {name}(t - 1) + slope + Normal(0, s), where s {_belief(walk.step)}",
        f"  its first value {_belief(walk.first)}, and its slope {_belief(walk.slope)}",
    ]


def _confirmed_cases(clinics: Clinics, with_tests: bool) -> list[str]:
    lines = ["log(cases) ~ Normal(log(episodes) + ratio(t), cases_noise and the chance in a count)"]
    lines += _yearly_walk("ratio", clinics.case_ratio)
    if with_tests:
        fevers = f"{clinics.other_fevers:g}"
        lines += [
            "In a year with a number tested, instead:",
            "logit(cases / tested) ~ Normal(response × logit(positivity) + gap(t), the same noise)",
            f"  response {_belief(clinics.positivity_response)}",
            f"  positivity = (episodes + {fevers} × {clinics.carriers}) / (episodes + {fevers}), for each person-year",
            *_yearly_walk("gap", clinics.positivity),
            "  after a shift, it starts afresh as at its first value",
        ]
    return [
        *lines,
        f"A bad year, and a lasting shift, each have a chance of {clinics.jump_chance:g} in a year.",
        f"A bad year, or a shift in the ratio, has a spread of {clinics.jump:g}.",
        "A Kalman filter integrates out what walks yearly.",
    ]


def statistical_model(result: Result) -> str:
    analysis, years, controls = result.inputs.analysis, result.inputs.years, result.inputs.model.inputs.values()
    lines, as_shares = [], False
    for measure, series in analysis.series.items():
        if measure == CASES and analysis.from_clinics and analysis.clinics:
            lines += _confirmed_cases(analysis.clinics, result.uses_tests)
            continue
        lines += _observation(measure, series)
        as_shares |= series.reported
        if series.rapid_offset and any(row.test == "rapid" for row in result.inputs.observed(measure)):
            lines.append(f"  by rapid test, logit(μ) is higher by rapid_offset {_belief(series.rapid_offset)}")
    lines += ["", *_walk(f"R0_without_{'_or_'.join(controls)}" if controls else "R0", "log", analysis.r0, years)]
    lines += _walk("reporting", "logit", analysis.reporting, years) if as_shares else []
    return "\n".join(lines)


def equations(model: Model) -> str:
    observables = [f"{name} = {' '.join(observable.value.split())}" for name, observable in model.observables.items()]
    return "\n".join([*equation_lines(model), "", *observables]).strip()


def method(result: Result) -> list[str]:
    """Paragraphs."""
    analysis, model, run = result.inputs.analysis, result.inputs.model, result.summary.diagnostics
    assert model.fitting
    about = " ".join(f"{text.strip().rstrip('.')}." for text in (model.title, model.source, model.notes) if text)
    tied = [
        "R0 is the spectral radius of the next-generation matrix, at mid-year and with that year's control in place. "
        f"The fit samples R0, and sets {model.fitting.scale} from it.",
        f"The run starts in balance with the first value of {words(analysis.start.series)}."
        if analysis.start
        else "The run starts at the model's equilibrium.",
        *(f"The data give {words(name)} in {listed(course)}." for name, course in result.inputs.courses.items()),
    ]
    fitted, sampling = result.least_squares, analysis.sampling
    computed = [
        f"Least squares (lmfit) ran from {fitted['starts']} starts, and {fitted['starts_at_best']} reached the best.",
        f"At a bound: {listed(fitted['at_bound'])}." if fitted["at_bound"] else "",
        f"From there emcee ran {sampling.ensembles} ensembles for {run.steps:,} steps, with seed {analysis.seed}.",
    ]
    return [f"Model {model.name}. {about}", " ".join(tied), " ".join(computed), result.summary.assumptions]
