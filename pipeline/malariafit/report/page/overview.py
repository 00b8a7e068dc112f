"""The figure of a place's first screen: R0, prevalence and cases over time, with the data.

A year's value is drawn at the year's number, which therefore stands for its middle.
"""

from malariafit.inference.campaigns import courses_of
from malariafit.inference.series.surveys import SURVEYED, interval_of, middle_of
from malariafit.report.page.charts import Chart, Layer, Point, Shading, points_of
from malariafit.report.page.result import Result
from malariafit.report.page.wording import words


def _chart(result: Result, title: str, style: str, layers: list[Layer], mark: float | None = None) -> list[Chart]:
    if not (layers := [layer for layer in layers if layer.points]):
        return []
    last = result.surveyed_until
    shaded = Shading(last + 0.5, "After the last survey", bands_only=result.cases_rose) if last else None
    return [Chart(title, layers, style, mark, shaded=shaded)]


def _data(result: Result, measure: str) -> list[Point]:
    return [Point(row.year, *row.numbers) for row in result.inputs.observed(measure)]


def _fit(result: Result, measure: str) -> list[Point]:
    """Only between the first and the last value: beyond them, nothing tells how much would be reported."""
    years = result.years_with(measure)
    rows = (row for row in result.predictive if row["measure"] == measure)
    return points_of((row["year"], row) for row in rows if years[0] <= int(row["year"]) <= years[-1])


def _r0(result: Result) -> list[Chart]:
    layers = [Layer("Estimated", "model", points_of(result.summary.r0.items()))]
    if courses_of(result.inputs) and result.walk != "r0":  # with no band, which would hide the first
        medians = [Point(float(year), at.median) for year, at in result.summary.by_year(result.walk).items()]
        layers.append(Layer(words(result.walk.removeprefix("r0_")).capitalize(), "second", medians))
    return _chart(result, "R0", "r0", layers, mark=1)


def _surveys(result: Result) -> list[Layer]:
    by_test: dict[str, list[Point]] = {"slide": [], "rapid": []}
    for survey in result.inputs.surveys:
        by_test[survey.test or "slide"].append(Point(middle_of(survey) - 0.5, survey.value, *interval_of(survey)))
    for row in [] if result.inputs.surveys else result.outside.get("surveys", []):
        by_test[row.get("test") or "slide"].append(Point(row["time"] - 0.5, row["observed"], row["low"], row["high"]))
    unfitted = "" if result.inputs.surveys else ", not fitted"
    missed = points_of((row["time"] - 0.5, row["without_it"]["survey"]) for row in result.missed_surveys)
    return [
        Layer("Expected without that survey", "missed", missed),
        Layer(f"Surveys{' by slide' if by_test['rapid'] else ''}{unfitted}", "observed", by_test["slide"]),
        Layer(f"By rapid test, which finds more{unfitted}", "rapid", by_test["rapid"]),
    ]


def _prevalence(result: Result) -> list[Chart]:
    """A model with no such observable is drawn only beside surveys, which test it."""
    surveys = [layer for layer in _surveys(result) if layer.points]
    label = "Estimated, by slide" if any(layer.look == "rapid" for layer in surveys) else "Estimated"
    modelled = result.summary.observables.get(SURVEYED, {})
    if surveys and not modelled:
        modelled, label = result.outside["prevalence"]["by_year"], "Model, all ages"
    layers = [Layer(label, "model", points_of(modelled.items())), *surveys]
    return _chart(result, "Children with parasites" if surveys else "Parasite prevalence", "share", layers)


def _cases(result: Result) -> list[Chart]:
    assert result.inputs.model.fitting
    onset = result.inputs.model.fitting.onset
    everything = result.episodes
    layers = [Layer("All episodes, estimated", "model", points_of(everything.items()))]
    for measure, series in result.series.items():
        if series.settings.flow != onset:
            continue
        if series.is_estimate:
            layers += [] if everything else [Layer("Fit to others’ estimates", "second", _fit(result, measure))]
            layers += [Layer("Others’ modelled estimates", "estimate", _data(result, measure))]
        elif everything and series.reporting and series.reporting.follows_counts:  # the fit would only hide them
            layers += [Layer(series.label, "observed", _data(result, measure))]
        else:
            layers += [Layer("Fit to reports", "second" if everything else "model", _fit(result, measure))]
            layers += [Layer("Reported", "observed", _data(result, measure))]
    if everything:
        outside = [Point(x["year"], x["estimate"], x["low"], x["high"]) for x in result.outside.get("estimates", ())]
        layers += [Layer("Others’ estimates, not fitted", "estimate", outside)]
    return _chart(result, f"Cases a year{result.nominal}", "people", layers)


def overview(result: Result) -> list[Chart]:
    return [*_r0(result), *_prevalence(result), *_cases(result)]
