"""The figure of a place's first screen: R0, prevalence and cases over time, with the data."""

from malariafit.inference.fieldwork import SURVEYED
from malariafit.report.page.charts import Chart, Layer, Point, points_of
from malariafit.report.page.result import Result
from malariafit.report.page.wording import words


def _chart(title: str, style: str, layers: list[Layer], mark: float | None = None) -> list[Chart]:
    layers = [layer for layer in layers if layer.points]
    return [Chart(title, layers, style, mark)] if layers else []


def _data(result: Result, measure: str) -> list[Point]:
    inputs, years = result.inputs, result.years_with(measure)
    values = zip(inputs.years, inputs.measures.get(measure, ()), strict=False)
    bounds = inputs.bounds.get(measure, {})
    return [Point(year, value or 0, *bounds.get(year, ())) for year, value in values if year in years]


def _fit(result: Result, measure: str) -> list[Point]:
    """Only between the first and the last value: beyond them, nothing tells how much would be reported."""
    years = result.years_with(measure)
    rows = (row for row in result.predictive if row["measure"] == measure)
    return points_of((row["year"], row) for row in rows if years[0] <= int(row["year"]) <= years[-1])


def _r0(result: Result) -> list[Chart]:
    layers = [Layer("Estimated", "model", points_of(result.summary.r0.items()))]
    if result.inputs.courses and result.walk != "r0":  # with no band, which would hide the first
        medians = [Point(float(year), at.median) for year, at in result.summary.by_year(result.walk).items()]
        layers.append(Layer(words(result.walk.removeprefix("r0_")).capitalize(), "second", medians))
    return _chart("R0", "r0", layers, mark=1)


def _prevalence(result: Result) -> list[Chart]:
    """A model with no such observable is drawn only beside surveys, which test it."""
    rows = result.outside.get("surveys", ())
    surveys = [Point(row["year"], row["observed"], row["low"], row["high"]) for row in rows] or _data(result, SURVEYED)
    modelled, label = result.summary.observables.get(SURVEYED, {}), "Estimated"
    if rows and not modelled:
        modelled, label = result.outside["prevalence"]["by_year"], "Model, all ages"
    fitted = "Surveys" if result.inputs.fieldwork else "Surveys, not fitted"
    layers = [Layer(label, "model", points_of(modelled.items())), Layer(fitted, "observed", surveys)]
    return _chart("Children with parasites" if surveys else "Parasite prevalence", "share", layers)


def _cases(result: Result) -> list[Chart]:
    assert result.inputs.model.fitting
    series, onset = result.inputs.analysis.series, result.inputs.model.fitting.onset
    everything = result.episodes
    layers = [Layer("All cases, estimated", "model", points_of(everything.items()))]
    for measure in (name for name in series if series[name].flow == onset):
        if measure.startswith("estimated_"):
            layers += [] if everything else [Layer("Fit to others’ estimates", "second", _fit(result, measure))]
            layers += [Layer("Others’ modelled estimates", "estimate", _data(result, measure))]
        else:
            layers += [Layer("Fit to reports", "second" if everything else "model", _fit(result, measure))]
            layers += [Layer("Reported", "observed", _data(result, measure))]
    if everything:
        outside = [Point(x["year"], x["estimate"], x["low"], x["high"]) for x in result.outside.get("estimates", ())]
        layers += [Layer("Others’ estimates, not fitted", "estimate", outside)]
    return _chart(f"Cases a year{result.nominal}", "people", layers)


def overview(result: Result) -> list[Chart]:
    return [*_r0(result), *_prevalence(result), *_cases(result)]
