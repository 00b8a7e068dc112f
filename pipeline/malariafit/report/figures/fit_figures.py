"""The figures of one fit."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from malariafit.inference.fit import Fit
from malariafit.inference.summaries.densities import r0_density
from malariafit.inference.summaries.turn import last_survey_year, quoted_year
from malariafit.report.figures import style
from malariafit.report.figures.corner_figure import corner_plot, shown_draws

WHOLE, HALF = style.NARROW, style.NARROW / 2
TRACED = {"q05": 0.05, "q95": 0.95, "median": 0.5}  # of an ensemble's walkers, at each step


def title_of(fit: Fit, subject: str) -> str:
    """A figure's title, with its place and model. The analysis is named only where the place's name would not do."""
    place, name = fit.inputs.analysis.place, fit.inputs.name
    which = "" if name.replace("_", " ").casefold() == place.casefold() else f"analysis {name}, "
    flag = style.flag(fit.sample.diagnostics["converged"])
    return f"{place}: {subject}{flag}\n({which}model {fit.inputs.model.name})"


def times_of(fit: Fit, measure: str) -> np.ndarray:
    """Of each column of the measure. A year's number stands for its middle."""
    return fit.problem.series[measure].times - 0.5


def shade_after_surveys(axes: Axes, fit: Fit) -> None:
    last, end = last_survey_year(fit.inputs), fit.inputs.years[-1]
    if last and last < end:
        axes.axvspan(last + 0.5, end + 0.5, color="#f1eee7", linewidth=0, zorder=0, label="after the last survey")


def draw_expected(axes: Axes, fit: Fit, measure: str, draws: np.ndarray, colour: str, label: str) -> None:
    """What might have been observed. A value with its own span, as a survey has, gets an interval and no band."""
    times, present = times_of(fit, measure), ~np.isnan(fit.inputs.values_of(measure))
    if fit.problem.series[measure].is_yearly:
        style.band(axes, times, draws, colour, label)
        return
    lowest, low, median, high, highest = np.quantile(draws[:, present], [0.025, 0.25, 0.5, 0.75, 0.975], axis=0)
    for bottom, top, alpha, span in ((lowest, highest, 0.15, "95%"), (low, high, 0.3, "50%")):
        axes.vlines(times[present], bottom, top, colour, alpha=alpha, linewidth=9, label=f"{span} interval")
    axes.plot(times[present], median, "_", color=colour, markersize=9, label=label)


def draw_observed(axes: Axes, fit: Fit, measure: str) -> None:
    """One series, with its bounds and the axes' labels. Another model's estimates are never drawn as data."""
    series, estimated = fit.inputs.analysis.series[measure], fit.problem.series[measure].is_estimate
    rows, times, values = fit.inputs.rows_of(measure), times_of(fit, measure), fit.inputs.values_of(measure)
    colour = style.VERMILION if estimated else style.BLACK
    if bounds := [(time, row.low, row.high) for time, row in zip(times, rows, strict=True) if row.low is not None]:
        bounded, lows, highs = np.array(bounds).T
        axes.vlines(bounded, lows, highs, colour, linewidth=1, label="its published bounds")
    rapid = np.array([row.test == "rapid" for row in rows])
    usual = ("D", "white", "modelled estimate") if estimated else ("o", colour, "observed")
    for chosen, (marker, face, label) in ((~rapid, usual), (rapid, ("^", "white", "observed by rapid test"))):
        if np.isfinite(values[chosen]).any():
            axes.plot(
                times[chosen], values[chosen], marker, color=colour, markerfacecolor=face, markersize=4, label=label
            )
    shade_after_surveys(axes, fit)
    axes.set_xlim(min(times) - 0.7, max(times) + 0.7)
    unit = " per year" if series.flow else ""
    unit += " at mid-year" if series.compartment else ""
    style.count_axis(axes, f"{measure.replace('_', ' ').capitalize()}{unit}")
    if series.family == "beta_binomial":
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    style.year_axis(axes)


def add_legend(figure: Figure, columns: int = 3) -> None:
    """One entry for each label in any panel."""
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns, columnspacing=1)


@style.styled
def r0_posterior(fit: Fit) -> Figure:
    years = [fit.inputs.years[0], fit.inputs.years[-1]]
    figure, panels = style.panels(2, title_of(fit, "R0 before and after the data"), size=(WHOLE, 2))
    for axes, year in zip(panels, years, strict=True):
        density = r0_density(fit, year)
        low, median, high = np.quantile(fit.quantities[f"r0_{year}"], [0.025, 0.5, 0.975])
        inside = np.linspace(low, high, 100)
        heights, at_median = (np.interp(r0, density.r0, density.posterior) for r0 in (inside, median))
        axes.plot(density.r0, density.prior, color=style.GREY, label="prior")
        axes.plot(density.r0, density.posterior, color=style.BLUE, label="posterior")
        axes.fill_between(inside, heights, color=style.BLUE, alpha=0.2, linewidth=0, label="95% interval")
        axes.vlines(median, 0, at_median, style.BLUE, linestyle=":", label="median")
        axes.axvline(1, label="R0 = 1", **style.DASHED)
        axes.set(xlabel="R0 (dimensionless)", ylabel="Density", ylim=(0, None))
        doubt = "\nCases rose after the last survey, so it may be higher" if year > quoted_year(fit.inputs) else ""
        axes.set_title(f"{year}: {median:.2f} (95% interval {low:.2f} to {high:.2f}){doubt}")
    add_legend(figure)
    return figure


@style.styled
def r0_by_year(fit: Fit) -> Figure:
    figure, (axes,) = style.panels(1, title_of(fit, "R0 by year"), size=(WHOLE, 3))
    years, last = np.array(fit.inputs.years), quoted_year(fit.inputs)
    style.band(axes, years[years <= last], fit.r0[:, years <= last])
    if last != years[-1]:  # the fit takes the rise as one of reporting, so its later medians are not drawn
        low, high = np.quantile(fit.r0[:, years >= last], [0.025, 0.975], axis=0)
        later = axes.fill_between(years[years >= last], low, high, label="cases rose: R0 may be higher")
        later.set(facecolor="none", edgecolor=style.VERMILION, hatch="///", linewidth=0)
    axes.axhline(1, label="R0 = 1", **style.DASHED)
    axes.set_ylabel("R0 at mid-year (dimensionless)")
    shade_after_surveys(axes, fit)
    style.year_axis(axes)
    add_legend(figure, 2)
    return figure


@style.styled
def predictive(fit: Fit) -> Figure:
    figure, panels = style.panels(len(fit.replicates), title_of(fit, "what was fitted, and the fit"), size=(WHOLE, 2.5))
    for axes, (measure, draws) in zip(panels, fit.replicates.items(), strict=True):
        draw_expected(axes, fit, measure, draws, style.BLUE, "predicted median")
        series = fit.problem.series[measure]
        if not series.is_yearly and (observable := series.settings.observable):
            yearly = np.median(fit.run.observables[observable], axis=0)
            axes.plot(fit.inputs.years, yearly, ":", color=style.BLUE, label=series.yearly_mean_label)
        draw_observed(axes, fit, measure)
        axes.set_ylim(bottom=0)
    add_legend(figure, 2)
    return figure


@style.styled
def residuals(fit: Fit) -> Figure:
    by_measure = fit.posterior.residuals(fit.prediction)
    figure, panels = style.panels(len(by_measure), title_of(fit, "residuals, with 95% intervals"), size=(WHOLE, 2.2))
    for axes, (measure, draws) in zip(panels, by_measure.items(), strict=True):
        years = times_of(fit, measure)[fit.posterior.likelihoods[measure].present]
        low, median, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
        axes.axhspan(-2, 2, color=style.GREY, alpha=0.12, linewidth=0, label="within 2 SD of the fit")
        axes.axhline(0, color=style.GREY, linewidth=1, label="on the fit")
        axes.errorbar(years, median, [median - low, high - median], fmt="o", color=style.BLUE, markersize=4)
        axes.set(title=measure.replace("_", " ").capitalize(), ylabel="Residual (SD)")
        style.year_axis(axes)
    add_legend(figure)
    return figure


@style.styled
def compartments(fit: Fit) -> Figure:
    """As shares, which suits a model in shares and one in numbers alike."""
    model, stocks = fit.inputs.model, fit.run.stocks
    shares = {
        name: stocks[name] / sum(stocks[other] for other in members if other in stocks)
        for members in model.populations.values()
        for name in members
        if name in stocks
    }
    figure, panels = style.panels(len(shares), title_of(fit, "compartments at mid-year"), columns=2, size=(HALF, 1.7))
    for axes, (name, draws) in zip(panels, shares.items(), strict=True):
        style.band(axes, fit.inputs.years, draws)
        axes.set_title(textwrap.fill(f"{name}: {model.compartments[name].meaning}".removesuffix(": "), 26, max_lines=3))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.locator_params("y", nbins=3)
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10]))
    figure.supylabel("Share of their population", size=9)
    add_legend(figure)
    return figure


@style.styled
def corner(fit: Fit) -> Figure:
    return corner_plot(shown_draws(fit), title_of(fit, "the parameters in pairs, with 50% and 95% regions"))


def traced(fit: Fit) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The steps that were kept, and each free parameter as (`TRACED`, ensembles, those steps)."""
    shape = fit.sample.scores.shape[:3]
    steps = np.arange(1, shape[2] + 1) * fit.sample.diagnostics["steps"] / shape[2]
    shares = list(TRACED.values())
    return steps, {
        name: np.quantile(fit.values[name].reshape(shape), shares, axis=1) for name in fit.problem.prior.names
    }


@style.styled
def traces(fit: Fit) -> Figure:
    (steps, by_name), ensembles = traced(fit), len(fit.sample.scores)
    title = title_of(fit, "ensembles' medians and 90% ranges")
    figure, panels = style.panels(len(by_name), title, columns=3, size=(WHOLE / 2.7, 0.9))
    colours = [f"C{number}" for number in range(ensembles)]
    for axes, (name, paths) in zip(panels, by_name.items(), strict=True):
        lines = [np.column_stack([steps, path]) for path in paths.reshape(-1, len(steps))]
        axes.add_collection(LineCollection(lines, colors=colours, linewidths=np.repeat([0.5, 0.5, 1], ensembles)))
        axes.autoscale_view()
        axes.set_title(name.replace("_", " "), size=8.5)
        axes.locator_params(nbins=2)
    for axes in panels[:-3]:
        axes.xaxis.set_visible(False)
    key = [Line2D([], [], color=colour, label=f"ensemble {number}") for number, colour in enumerate(colours)]
    key += [
        Line2D([], [], color=style.GREY, linewidth=x, label=label) for x, label in ((1, "median"), (0.5, "5% and 95%"))
    ]
    figure.legend(handles=key, loc="outside lower center", ncols=3, title="By the step after warm-up")
    return figure


FIGURES = {  # the slowest to draw come first
    "corner": corner,
    "traces": traces,
    "compartments": compartments,
    "r0_posterior": r0_posterior,
    "fit": predictive,
    "residuals": residuals,
    "r0_by_year": r0_by_year,
}
NEEDING_SOLVES = ("compartments", "fit", "residuals")
