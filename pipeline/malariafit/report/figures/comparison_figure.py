"""R0 across all the analyses of a study."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from malariafit.report.figures import style


def r0_across_analyses(summaries: list[dict[str, Any]]) -> Figure:
    title = "R0 in every analysis: median, with 50% and 95% intervals"
    figure, (axes,) = style.panels(1, title, size=(7.5, 1.3 + 0.6 * len(summaries)))
    rows = sorted(summaries, key=lambda summary: summary["place"])
    labels = []
    for row, summary in enumerate(rows):
        years = list(summary["r0"])
        for year, offset, colour, label in ((0, -0.15, style.GREY, "first year"), (-1, 0.15, style.BLUE, "last year")):
            r0, height = summary["r0"][years[year]], row + offset
            axes.hlines(height, r0["q025"], r0["q975"], color=colour, linewidth=1)
            axes.hlines(height, r0["q25"], r0["q75"], color=colour, linewidth=3.5)
            axes.plot(r0["median"], height, "o", color=colour, markerfacecolor="white", label=None if row else label)
            axes.annotate(years[year], (r0["q975"], height), (4, 0), textcoords="offset points", va="center", size=7)
        warning = style.flag(summary["diagnostics"]["converged"])
        labels.append(f"{summary['analysis']}{warning}\n{summary['place']}, {summary['model']}")
    axes.axvline(1, color=style.BLACK, linestyle="--", linewidth=1, label="R0 = 1")
    axes.set_yticks(np.arange(len(rows)), labels)
    axes.set(xlabel="R0 at mid-year (dimensionless)", ylim=(len(rows) - 0.5, -0.5))
    axes.margins(x=0.08)
    figure.legend(loc="outside lower center", ncols=3)
    return figure
