"""A fit beside the surveys and the published estimates."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from malariafit.report.figures import style

Rows = list[dict[str, Any]]


def _ribbon(axes: Axes, times: Any, quantiles: Rows, scale: float, label: str) -> None:
    low, median, high = (scale * np.array([row[key] for row in quantiles]) for key in ("q025", "median", "q975"))
    axes.plot(times, median, color=style.BLUE, label=label)
    axes.fill_between(times, low, high, color=style.BLUE, alpha=0.15, linewidth=0)


def _bars(axes: Axes, times: Any, points: list[tuple], scale: float, label: str, **look: Any) -> None:
    """Points are (value, low, high), where the bounds may be None."""
    value, low, high = scale * np.array(points, float).T
    axes.errorbar(times, value, np.nan_to_num([value - low, high - value]).clip(0), linestyle="", label=label, **look)


def outside_figure(place: str, found: dict[str, Any]) -> Figure:
    """`found` is the content of outside.json."""
    surveys, estimates, prevalence = found["surveys"], found["estimates"], found["prevalence"]["by_year"]
    title = f"{place}: the fit against outside evidence, with 95% intervals"
    figure, grid = style.panels(1 + bool(estimates), title, size=(style.NARROW, 2.9))
    _ribbon(grid[0], np.array(list(prevalence)) + 0.5, list(prevalence.values()), 100, "model")
    if surveys:
        points = [(row["observed"], row["low"], row["high"]) for row in surveys]
        _bars(grid[0], [row["time"] for row in surveys], points, 100, "survey", marker="o", color=style.BLACK)
    if refitted := [row for row in surveys if "survey" in row.get("without_it", {})]:
        points = [tuple(row["without_it"]["survey"][key] for key in ("median", "q025", "q975")) for row in refitted]
        times = [row["time"] + 0.3 for row in refitted]
        _bars(grid[0], times, points, 100, "predicted without it", marker="s", color=style.VERMILION)
    grid[0].set_title(f"Model: {found['prevalence']['meaning']}", wrap=True)
    style.count_axis(grid[0], "Prevalence (%)")
    if estimates:
        times = [row["year"] + 0.5 for row in estimates]
        _ribbon(grid[1], times, [row["model"] for row in estimates], 1, "model")
        points = [(row["estimate"], row["low"], row["high"]) for row in estimates]
        _bars(
            grid[1], times, points, 1, "published estimate, not fitted", marker="D", color=style.GREY, fillstyle="none"
        )
        style.count_axis(grid[1], "All episodes a year")
    for axes in grid:
        style.year_axis(axes)
        axes.set_ylim(bottom=0)
        axes.legend()
    return figure
