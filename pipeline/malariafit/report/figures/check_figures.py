"""The figures of one fit's checks. Each takes the fit and the content of checks.json."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from malariafit.checks.findings import INFORMED, PARTLY, PRIOR
from malariafit.checks.predictive import prior_replicates
from malariafit.checks.profiles import THRESHOLD
from malariafit.checks.scales import end_years
from malariafit.checks.weights import MOST_PARETO_K
from malariafit.inference.fit import Fit
from malariafit.report.figures import style
from malariafit.report.figures.fit_figures import HALF, WHOLE, add_legend, draw_expected, draw_observed, title_of

Checks = dict[str, Any]
VERDICT_COLOURS = {INFORMED: style.BLUE, PARTLY: style.SKY, PRIOR: style.ORANGE}


@style.styled
def contraction(fit: Fit, checks: Checks) -> Figure:
    names = [*(f"{fit.problem.walk}_{year}" for year in end_years(fit.problem)), *fit.problem.prior.names]
    figure, (axes,) = style.panels(1, title_of(fit, "what the data decided"), size=(WHOLE, 1.5 + 0.2 * len(names)))
    contracted = [checks["parameters"][name] for name in names]
    axes.axvline(0, color=style.GREY, linewidth=1, label="as wide as the prior")
    for verdict, colour in VERDICT_COLOURS.items():
        rows = [row for row, each in enumerate(contracted) if each["verdict"] == verdict]
        values = [contracted[row]["contraction"] for row in rows]
        axes.hlines(rows, 0, values, color=colour)
        axes.plot(values, rows, "o", color=colour, label=verdict)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="Share of the prior's variance removed", ylim=(len(names) - 0.5, -0.5))
    axes.set_xlim(right=1.03)
    add_legend(figure, 2)
    return figure


@style.styled
def profiles(fit: Fit, checks: Checks) -> Figure:
    title = title_of(fit, "profile likelihoods")
    figure, panels = style.panels(len(checks["profiles"]), title, columns=2, size=(HALF, 1.9))
    for axes, (name, profile) in zip(panels, checks["profiles"].items(), strict=True):
        axes.plot(profile["values"], profile["rise"], ".-", label="profile")
        axes.axhline(THRESHOLD, label="95% threshold", **style.DASHED)
        axes.axvline(np.median(fit.quantities[name]), color=style.VERMILION, linewidth=1, label="posterior median")
        axes.set(title=profile["shape"].split(":")[0], xlabel=f"{name}\n({profile['unit']})", ylim=(-0.3, 8))
        axes.xaxis.set_major_locator(MaxNLocator(3))
    figure.supylabel("Rise in -2 log likelihood", size=9)
    add_legend(figure)
    return figure


@style.styled
def r0_by_reporting(fit: Fit, checks: Checks) -> Figure:
    year, bins = checks["r0_by_reporting"]["year"], checks["r0_by_reporting"]["bins"]
    subject, is_share = fit.problem.reporting.name, fit.problem.reporting.is_share
    figure, (axes,) = style.panels(1, title_of(fit, f"R0 against {subject}"), size=(WHOLE, 3.2))
    columns = {key: np.array([each[key] for each in bins]) for key in bins[0]}
    axes.vlines(columns["reporting"], columns["q025"], columns["q975"], linewidth=1, label="95% interval")
    axes.vlines(columns["reporting"], columns["q25"], columns["q75"], linewidth=3.5, label="50% interval")
    axes.plot(columns["reporting"], columns["median"], "o", markerfacecolor="white", label="median")
    top = 1 if is_share else 1.1 * columns["to"][-1]
    for start, end, label in ((0, columns["from"][0], "too few draws to say"), (columns["to"][-1], top, None)):
        axes.axvspan(start, end, color=style.GREY, alpha=0.15, linewidth=0, label=label)
    axes.axhline(1, label="R0 = 1", **style.DASHED)
    axes.set(xlabel=f"{subject.capitalize()} in {year}", ylabel=f"R0 in {year} (dimensionless)")
    axes.set_xlim(-0.01 * top, 1.01 * top)
    if is_share:
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    add_legend(figure)
    return figure


@style.styled
def prior_predictive(fit: Fit, _checks: Checks) -> Figure:
    replicates = prior_replicates(fit)
    figure, panels = style.panels(len(replicates), title_of(fit, "what the priors predict"), size=(WHOLE, 2.4))
    for axes, (measure, draws) in zip(panels, replicates.items(), strict=True):
        if len(draws):
            draw_expected(axes, fit, measure, draws, style.GREY, "median")
        draw_observed(axes, fit, measure)
        if fit.inputs.analysis.series[measure].family != "beta_binomial":
            axes.set_yscale("symlog", linthresh=1, linscale=0.4)
            axes.minorticks_off()
            axes.yaxis.get_major_locator().set_params(numticks=5)  # type: ignore[call-arg]
            axes.yaxis.set_major_formatter(lambda value, _: style.plain_number(value) if value else "")  # 0 abuts 1
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))
    add_legend(figure)
    return figure


@style.styled
def influence(fit: Fit, checks: Checks) -> Figure:
    years = checks["leave_one_out"]["years"]
    figure, (axes,) = style.panels(1, title_of(fit, "each year's influence"), size=(WHOLE, 2.4))
    pareto_k = np.array([left_out["pareto_k"] for left_out in years.values()])
    pareto_k[np.isinf(pareto_k)] = pareto_k[np.isfinite(pareto_k)].max(initial=1)
    axes.scatter(list(years), pareto_k, color=np.where(pareto_k > MOST_PARETO_K, style.VERMILION, style.BLUE))
    axes.axhline(MOST_PARETO_K, label="influential above this", **style.DASHED)
    axes.set_ylabel("Pareto k (no unit)")
    style.year_axis(axes)
    figure.legend(loc="outside lower center")
    return figure


FIGURES = {draw.__name__: draw for draw in (contraction, profiles, r0_by_reporting, prior_predictive, influence)}
