"""The figures of one fit."""

import logging
import re

import corner
import numpy as np
from matplotlib.figure import Figure

from malariafit.inference.summary import Fit
from malariafit.report.figures import style


def title_of(fit: Fit, subject: str) -> str:
    warning = style.flag(fit.sample.diagnostics["converged"])
    return f"{fit.inputs.analysis.place}, {fit.inputs.name}: {subject}{warning}"


def r0_posterior(fit: Fit) -> Figure:
    years = [fit.inputs.years[0], fit.inputs.years[-1]]
    figure, panels = style.panels(2, title_of(fit, "R0 before and after the data"), columns=2, size=(3.7, 3))
    for axes, year in zip(panels, years, strict=True):
        prior, posterior = fit.prior_quantities[f"r0_{year}"], fit.quantities[f"r0_{year}"]
        top = max(np.quantile(prior, 0.85), np.quantile(posterior, 0.995))
        bottom = min(np.quantile(prior, 0.05), np.quantile(posterior, 0.005), 0.9)
        for draws, colour, label, bins in (
            (prior, style.GREY, "prior", 30),
            (posterior, style.BLUE, "posterior", 150),
        ):
            counts, edges = np.histogram(draws, bins, (bottom, top))
            axes.stairs(counts / len(draws) / np.diff(edges), edges, fill=True, color=colour, alpha=0.6, label=label)
        axes.axvline(1, color=style.BLACK, linestyle="--", linewidth=1, label="R0 = 1")
        low, median, high = np.quantile(posterior, [0.025, 0.5, 0.975])
        axes.set(xlabel="R0 (dimensionless)", ylabel="Density")
        axes.set_title(f"{year}: {median:.2f} (95% interval {low:.2f} to {high:.2f})")
    panels[-1].legend()
    return figure


def r0_by_year(fit: Fit) -> Figure:
    figure, (axes,) = style.panels(1, title_of(fit, "R0 by year"))
    style.band(axes, fit.inputs.years, fit.r0)
    axes.axhline(1, color=style.BLACK, linestyle="--", linewidth=1, label="R0 = 1")
    axes.set_ylabel("R0 at mid-year (dimensionless)")
    style.year_axis(axes)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def predictive(fit: Fit) -> Figure:
    figure, panels = style.panels(len(fit.replicates), title_of(fit, "data and prediction"), size=(6.5, 2.5))
    for axes, (measure, draws) in zip(panels, fit.replicates.items(), strict=True):
        style.band(axes, fit.inputs.years, draws, label="predicted median")
        axes.plot(
            fit.inputs.years,
            fit.inputs.values_of(measure),
            "o",
            color=style.BLACK,
            markersize=4,
            label="data",
        )
        unit = "per year" if fit.inputs.analysis.series[measure].flow else "at mid-year"
        style.count_axis(axes, f"{measure.replace('_', ' ').capitalize()} {unit}")
        style.year_axis(axes)
        axes.set_ylim(bottom=0)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def residuals(fit: Fit) -> Figure:
    found = fit.posterior.residuals(fit.prediction)
    figure, panels = style.panels(len(found), title_of(fit, "residuals, with 95% intervals"), size=(6.5, 2.2))
    for axes, (measure, draws) in zip(panels, found.items(), strict=True):
        years = np.array(fit.inputs.years)[fit.posterior.series[measure].present]
        low, median, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
        axes.axhspan(-2, 2, color=style.GREY, alpha=0.12, linewidth=0)
        axes.axhline(0, color=style.GREY, linewidth=1)
        axes.errorbar(years, median, [median - low, high - median], fmt="o", color=style.BLUE, markersize=4)
        axes.set(title=measure.replace("_", " ").capitalize(), ylabel="Deviance residual (SD)")
        style.year_axis(axes)
    return figure


def compartments(fit: Fit) -> Figure:
    title = title_of(fit, "compartments at mid-year")
    figure, panels = style.panels(len(fit.run.stocks), title, columns=2, size=(3.9, 1.9))
    for axes, (name, draws) in zip(panels, fit.run.stocks.items(), strict=True):
        style.band(axes, fit.inputs.years, draws)
        meaning = fit.inputs.model.compartments[name].meaning.replace(" share of ", " ")  # a fit scales shares up
        axes.set_title(f"{name}  {meaning}")
        style.count_axis(axes, "Individuals")
        style.year_axis(axes)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _labelled(fit: Fit, ends_only: bool = False) -> dict[str, str]:
    """Axis labels of the free parameters. A walk can be shown by its first and last knot."""
    return {
        name: f"{name}\n({fit.problem.descriptions[key].unit})"
        for key, unknown in fit.problem.prior.free.items()
        for name in ((unknown.names[0], unknown.names[-1]) if ends_only else unknown.names)
    }


def pairs(fit: Fit) -> Figure:
    labels = _labelled(fit, ends_only=True)
    figure = Figure(figsize=(1.15 * len(labels) + 2, 1.15 * len(labels) + 2))
    logging.disable(logging.WARNING)  # corner speaks up about thin contours
    try:
        corner.corner(
            np.column_stack([fit.values[name] for name in labels]),
            fig=figure,
            labels=[re.sub(r"^(\w{15,})_", r"\1_\n", label) for label in labels.values()],
            range=[0.995] * len(labels),
            levels=(0.5, 0.95),
            color=style.BLUE,
            smooth=1,
            max_n_ticks=3,
            labelpad=0.25,
            label_kwargs={"fontsize": 8},
            plot_datapoints=False,
            plot_density=False,
        )
    finally:
        logging.disable(logging.NOTSET)
    figure.subplots_adjust(left=0.09, bottom=0.09)
    figure.suptitle(title_of(fit, "parameters in pairs, with 50% and 95% regions"), fontweight="bold", size=13)
    return figure


def traces(fit: Fit) -> Figure:
    labels = _labelled(fit)
    title = title_of(fit, "each ensemble's median and 90% range")
    figure, panels = style.panels(len(labels), title, columns=3, size=(3, 1.5))
    shape = fit.sample.scores.shape[:3]
    steps = np.arange(1, shape[2] + 1) * fit.sample.diagnostics["steps"] / shape[2]
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        for number, ensemble in enumerate(fit.values[name].reshape(shape)):
            low, median, high = np.quantile(ensemble, [0.05, 0.5, 0.95], axis=0)
            axes.plot(steps, median, color=f"C{number}", linewidth=1)
            axes.plot(steps, np.column_stack([low, high]), color=f"C{number}", linewidth=0.5)
        axes.set_title(label.replace("\n", " "), size=8)
    figure.supxlabel("Step after warm-up", size=9)
    return figure


FIGURES = {
    "r0_posterior": r0_posterior,
    "r0_by_year": r0_by_year,
    "fit": predictive,
    "residuals": residuals,
    "compartments": compartments,
    "corner": pairs,
    "traces": traces,
}
