"""A paper's R0 beside a fit of the same model."""

from typing import Any

from matplotlib.figure import Figure

from malariafit.inference.sampler.diagnostics import INTERVAL
from malariafit.report.figures.style import BLUE, COLOURS, GREY, NARROW, flag, panels, styled, year_axis


@styled
def comparison_figure(comparison: dict[str, Any]) -> Figure:
    title = f"R0 of the published values, and of our fit\n(analysis {comparison['analysis']})"
    figure, (axes,) = panels(1, title + flag(comparison["converged"]), size=(NARROW, 4))
    years = [int(year) for year in comparison["fitted_r0"]]
    low, median, high = ([r0[key] for r0 in comparison["fitted_r0"].values()] for key in INTERVAL)
    axes.plot(years, median, color=BLUE, label="this fit: median")
    axes.fill_between(years, low, high, color=BLUE, alpha=0.2, linewidth=0, label="this fit: 95% interval")
    for row, colour in zip(comparison["published_r0"], COLOURS[1:], strict=False):
        label = f"published values: prevention {row['prevention']:g}, recovery {row['recovery']:g} per day"
        axes.axhline(row["r0"], color=colour, linestyle="--", label=label)
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.set_ylim(bottom=0)
    axes.set_ylabel("R0 (dimensionless)")
    year_axis(axes)
    figure.legend(loc="outside lower center")
    return figure
