"""Rank plots of a calibration."""

from typing import Any

from matplotlib.figure import Figure
from scipy import stats

from malariafit.checks.calibration import RANKED_DRAWS
from malariafit.report.figures import style

BINS = 10


@style.styled
def rank_plots(judged: dict[str, Any], title: str) -> Figure:
    figure, panels = style.panels(len(judged["ranks"]), title, columns=3, size=(1.8, 1.3))
    figure.set_size_inches(5.4, figure.get_figheight() + 1)
    for axes, (name, ranks) in zip(panels, judged["ranks"].items(), strict=True):
        colour = style.VERMILION if name in judged["rejected"] else style.BLUE
        axes.axhspan(*stats.binom.interval(0.99, len(ranks), 1 / BINS), color=style.GREY, alpha=0.2, linewidth=0)
        axes.hist(ranks, BINS, range=(0, RANKED_DRAWS + 1), color=colour, rwidth=0.85)
        axes.set_title(f"{name}\np = {judged['p_values'][name]:.2g}", size=8.5)
    figure.supxlabel(
        f"Rank of the true value among {RANKED_DRAWS} draws.\nGrey: the 99% range of a uniform bar. Red: rejected.",
        size=9,
    )
    figure.supylabel("Data sets", size=9)
    return figure
