"""R0 across the analyses of a study, and across the alternatives of one analysis."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from malariafit.inference.summaries.estimates import Turn
from malariafit.report.figures import style

SCALE = "R0 at mid-year: median,\nwith 50% and 95% intervals"


def _finish(figure: Figure, axes: Axes, labels: list[str]) -> Figure:
    axes.axvline(1, label="R0 = 1", **style.DASHED)
    axes.set_yticks(np.arange(len(labels)), labels)
    axes.set(xlabel=SCALE, ylim=(len(labels) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


@style.styled
def r0_across_analyses(summaries: list[dict[str, Any]]) -> Figure:
    """The first and the last year of each."""
    figure, (axes,) = style.panels(1, "R0 in every analysis", size=(style.NARROW, 1.4 + 0.6 * len(summaries)))
    labels = []
    for row, summary in enumerate(sorted(summaries, key=lambda summary: summary["place"])):
        years = list(summary["r0"])
        for year, offset, colour, label in ((0, -0.17, style.GREY, "first year"), (-1, 0.17, style.BLUE, "last year")):
            r0, height = summary["r0"][years[year]], row + offset
            style.intervals(axes, {height: r0}, colour, None if row else label)
            axes.annotate(years[year], (r0["q975"], height), (5, 0), textcoords="offset points", va="center", size=8)
        name = textwrap.fill(summary["analysis"] + style.flag(summary["diagnostics"]["converged"]), 22)
        rose = summary.get("turn") and Turn.read(summary["turn"], "summary.json").is_unexplained_rise
        place = textwrap.shorten(summary["place"], 22, placeholder="…")
        labels.append(f"{place}\n({name})" + ("\nCASES HAVE RISEN" if rose else ""))
    axes.set_xscale("log")  # so that the intervals near 1 show beside the others
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5)))
    axes.minorticks_off()
    axes.xaxis.set_major_formatter(style.plain_number)
    axes.margins(x=0.15)
    return _finish(figure, axes, labels)


@style.styled
def r0_across_alternatives(rows: list[dict[str, Any]], title: str) -> Figure:
    """The rows of alternatives.csv, whose first is the main fit."""
    figure, (axes,) = style.panels(1, title, size=(style.NARROW, 1.6 + 0.5 * len(rows)))
    axes.axvspan(rows[0]["q025"], rows[0]["q975"], color=style.GREY, alpha=0.15, linewidth=0, label="main 95% interval")
    labels = []
    for height, row in enumerate(rows):
        remark = "" if row.get("settled") else " (NOT SETTLED)"
        if row["problem"]:
            remark = " (FAILED)"
        labels.append(textwrap.fill(textwrap.shorten(row["title"], 60, placeholder="…") + remark, 24))
        if not row["problem"]:
            style.intervals(axes, {height: row}, style.BLUE if height else style.BLACK)
    return _finish(figure, axes, labels)
