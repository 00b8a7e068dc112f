"""An analysis's method and equations, as they follow from its model and its config."""

from malariafit.base.words import listed
from malariafit.inference.analysis import Walk
from malariafit.inference.campaigns import campaigns_among
from malariafit.inference.knot_map import DRIFT_YEARS
from malariafit.models.declaration import Model
from malariafit.report.model_pages import equation_lines
from malariafit.report.page.result import Result
from malariafit.report.page.wording import words


def _walk(name: str, link: str, walk: Walk, years: list[int]) -> list[str]:
    if len(times := walk.times(len(years))) == 1:
        return [f"{name}(t) {walk.first.statement()}, the same in every year"]
    mean = f"drift × years between knots / {DRIFT_YEARS}" if walk.drift else "0"
    return [
        f"{link} {name}(t) is linear between knots at {', '.join(f'{years[0] + time:.6g}' for time in times)}",
        f"  {name} at the first knot {walk.first.statement()}",
        f"  each step in {link} {name} ~ Normal({mean}, s), where s {walk.step.statement()}",
        *([f"  drift {walk.drift.statement()}"] if walk.drift else []),
    ]


def statistical_model(result: Result) -> str:
    analysis, years, controls = result.inputs.analysis, result.inputs.years, result.inputs.model.inputs.values()
    lines = [line for series in result.series.values() for line in series.equations()]
    as_shares = any(series.takes_share for series in result.series.values())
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
        *(
            f"They give a campaign of {campaign.control} from {row.start:%B %Y} to {row.end:%B %Y}, "
            f"which covered {row.value:.0%}. Its effect then halves in {12 * campaign.half_life:g} months."
            for measure, campaign in campaigns_among(result.inputs.observations, model).items()
            for row in result.inputs.observed(measure)
        ),
    ]
    fitted, sampling = result.least_squares, analysis.sampling
    computed = [
        f"Least squares (lmfit) ran from {fitted['starts']} starts, and {fitted['starts_at_best']} reached the best.",
        f"At a bound: {listed(fitted['at_bound'])}." if fitted["at_bound"] else "",
        f"From there emcee ran {sampling.ensembles} ensembles for {run.steps:,} steps, with seed {analysis.seed}.",
    ]
    return [f"Model {model.name}. {about}", " ".join(tied), " ".join(computed), result.summary.assumptions]
