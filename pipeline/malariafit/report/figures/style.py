"""One look for every figure."""

import io
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator

from malariafit.base.parallel import Mapper

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
BLACK, GREY = "#000000", "#777777"
COLOURS = [BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK]
DASHED: dict[str, Any] = {"color": BLACK, "linestyle": "--", "linewidth": 1}  # a threshold
NARROW = 4.8  # inches: a figure this wide keeps its text legible on a phone

SETTINGS = {
    "text.hinting": "none",  # hinting is slow, and does not show at these sizes
    "text.parse_math": False,  # a user's $ stays a $
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "axes.titley": 1,  # or else each draw measures the ticks, in case they are above
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "legend.frameon": False,
}
# The decorator of whatever builds or draws a figure. A notebook's own settings neither reach the figure nor change.
styled = matplotlib.style.context(["default", SETTINGS])


@styled
def panels(
    count: int, title: str, columns: int = 1, size: tuple[float, float] = (6.5, 3.4)
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, each of `size` inches. With none, it has the room of one."""
    columns = min(columns, count) or 1
    rows = -(-count // columns) or 1
    figure = Figure(figsize=(size[0] * columns, size[1] * rows + 0.3), layout="constrained")
    figure.suptitle(title, fontweight="bold", wrap=True)
    grid = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for axes in grid:
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    return figure, grid


def flag(converged: bool) -> str:
    """To end a title or a label."""
    return "" if converged else " (NOT CONVERGED)"


def band(axes: Axes, x: Any, draws: np.ndarray, colour: str = BLUE, label: str = "median") -> None:
    """The median of (draws, x), with its central 50% and 95% intervals."""
    lowest, low, median, high, highest = np.quantile(draws, [0.025, 0.25, 0.5, 0.75, 0.975], axis=0)
    axes.plot(x, median, color=colour, label=label)
    axes.fill_between(x, low, high, color=colour, alpha=0.3, linewidth=0, label="50% interval")
    axes.fill_between(x, lowest, highest, color=colour, alpha=0.15, linewidth=0, label="95% interval")


def intervals(axes: Axes, by_height: Mapping[float, Any], colour: str = BLUE, label: str | None = None) -> None:
    """Quantiles by their height, each as a median on its 50% and 95% intervals."""
    ends = {key: [each[key] for each in by_height.values()] for key in ("q025", "q25", "median", "q75", "q975")}
    axes.hlines(list(by_height), ends["q025"], ends["q975"], colour, linewidth=1)
    axes.hlines(list(by_height), ends["q25"], ends["q75"], colour, linewidth=3.5)
    axes.plot(ends["median"], list(by_height), "o", color=colour, markerfacecolor="white", markersize=5.5, label=label)


def year_axis(axes: Axes) -> None:
    axes.set_xlabel("Year")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def plain_number(value: float, _position: float | None = None) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def count_axis(axes: Axes, label: str) -> None:
    axes.set_ylabel(label)
    axes.yaxis.set_major_formatter(plain_number)


@styled
def png(figure: Figure, dots_per_inch: int = 150) -> bytes:
    for text in (*figure.texts, *(axes.title for axes in figure.axes)):
        if text.get_wrap() and not text.get_parse_math() and "$" in text.get_text():
            text.set(text=text.get_text().replace("$", r"\$"), parse_math=True)  # wrapping ignores parse_math
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.set_dpi(dots_per_inch)
        canvas = FigureCanvasAgg(figure)  # savefig would draw it twice
        canvas.print_png(content, metadata={"Software": None}, pil_kwargs={"compress_level": 2})
    return content.getvalue()


def pngs(folder: str, figures: Mapping[str, Figure], dots_per_inch: int, mapper: Mapper = map) -> dict[str, bytes]:
    """Each figure's file, by its path."""
    drawn = mapper(partial(png, dots_per_inch=dots_per_inch), figures.values())
    return {f"{folder}/{name}.png": content for name, content in zip(figures, drawn, strict=True)}
