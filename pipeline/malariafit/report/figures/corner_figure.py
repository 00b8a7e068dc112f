"""The corner plot of one fit: every free parameter against every other."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from malariafit.inference.fit import Fit
from malariafit.report.figures import style
from malariafit.solvers.arrays import Arrays

BINS = 24
PANEL, MARGIN, HEADING = 0.85, 0.95, 0.75  # inches


def shown_draws(fit: Fit) -> Arrays:
    """By label. Neighbouring knots only repeat each other, so a walk is shown by its two ends."""
    by_label = {}
    for key, unknown in fit.problem.prior.free.items():
        if len(unknown.names) == 1:
            by_label[key] = fit.values[unknown.names[0]]
        elif key == "r0":
            by_label |= {f"R0 in {fit.inputs.years[end]}": fit.r0[:, end] for end in (0, -1)}
        else:
            by_label[f"{key}, first knot"] = fit.values[unknown.names[0]]
            by_label[f"{key}, last knot"] = fit.values[unknown.names[-1]]
    return by_label


def _lower_triangle(figure: Figure, count: int) -> tuple[np.ndarray, Axes]:
    """A square of axes, and the one that stands for all above the diagonal. Making axes takes half of the time."""
    cells, grid = figure.add_gridspec(count, count), np.empty((count, count), object)
    unused = figure.add_subplot(cells[0, -1])
    for row, column in np.ndindex(grid.shape):
        grid[row, column] = unused if column > row else figure.add_subplot(cells[row, column])
    return grid, unused


class _AsSquare:
    """Stands in for a figure, since corner expects one to have a full square of axes."""

    def __init__(self, figure: Figure, grid: np.ndarray) -> None:
        self.axes, self.subplots_adjust = list(grid.flat), figure.subplots_adjust


@style.styled
def corner_plot(draws: Arrays, title: str) -> Figure:
    """Each axis ends within its draws, so no contour passes a parameter's bounds."""
    import corner  # it imports pyplot, which no other figure needs

    count = len(draws)
    width = max(MARGIN + PANEL * count, style.NARROW)
    figure = Figure(figsize=(width, width + HEADING))
    grid, unused = _lower_triangle(figure, count)
    ranges = [np.quantile(each, [0.0005, 0.9995]) for each in draws.values()]
    corner.corner(
        np.column_stack(list(draws.values())),
        fig=_AsSquare(figure, grid),
        range=[(low, max(high, low + 1e-9)) for low, high in ranges],  # a stuck run has no spread
        bins=BINS,
        smooth=1,
        levels=(0.5, 0.95),
        color=style.BLUE,
        plot_datapoints=False,
        plot_density=False,
        no_fill_contours=True,
        contour_kwargs={"linewidths": 1},
        max_n_ticks=0,  # ticks take most of the time, so only the outer panels get them
        quiet=True,
    )
    labels = [textwrap.fill(name.replace("_", " "), 12, break_long_words=False) for name in draws]
    unused.remove()
    for (row, column), axes in np.ndenumerate(grid):
        if column > row:
            continue
        for axis, outer, index in ((axes.xaxis, row == count - 1, column), (axes.yaxis, row and not column, row)):
            axis.set_visible(bool(outer))
            if outer:
                axis.set(major_locator=MaxNLocator(3, prune="both"), major_formatter=style.plain_number)
                axis.set_label_text(labels[index], size=8)
        if row == count - 1:
            axes.tick_params("x", labelrotation=45)
    figure.align_labels()
    height = figure.get_figheight()
    figure.subplots_adjust(left=MARGIN / width, bottom=MARGIN / height, right=0.98, top=1 - HEADING / height)
    figure.suptitle(title, fontweight="bold", wrap=True, y=1 - 0.08 / height)
    return figure
