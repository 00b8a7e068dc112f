"""One look for every figure."""

import io
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Bbox

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
BLACK, GREY = "#000000", "#777777"
COLOURS = [BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK]
NARROW = 4.8  # inches: a figure this wide keeps its text legible on a phone

matplotlib.rcParams.update(
    {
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
)


class Panel(Axes):
    """Ticks take most of a figure's time. These are few, and do not change with size, so they are measured once."""

    _reach: np.ndarray | None = None  # of its labels, beyond each side

    def clear(self) -> None:
        super().clear()
        for axis in (self.xaxis, self.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Bbox | None:
        if self._reach is None and (measured := super().get_tightbbox(*arguments, **options)):
            self._reach = measured.get_points() - self.bbox.get_points()
        return None if self._reach is None else Bbox(self.bbox.get_points() + self._reach)


def panels(
    count: int, title: str, columns: int = 1, size: tuple[float, float] = (6.5, 3.4)
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, each of `size` inches."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows + 0.3), layout="constrained")
    figure.suptitle(title, fontweight="bold", wrap=True)
    return figure, [figure.add_subplot(rows, columns, index + 1, axes_class=Panel) for index in range(count)]


def flag(converged: bool) -> str:
    """To end a title or a label."""
    return "" if converged else " (NOT CONVERGED)"


def band(axes: Axes, x: Any, draws: np.ndarray, colour: str = BLUE, label: str = "median") -> None:
    """The median of (draws, x), with its central 50% and 95% intervals."""
    lowest, low, median, high, highest = np.quantile(draws, [0.025, 0.25, 0.5, 0.75, 0.975], axis=0)
    axes.plot(x, median, color=colour, label=label)
    axes.fill_between(x, low, high, color=colour, alpha=0.3, linewidth=0, label="50% interval")
    axes.fill_between(x, lowest, highest, color=colour, alpha=0.15, linewidth=0, label="95% interval")


def year_axis(axes: Axes) -> None:
    axes.set_xlabel("Year")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def plain_number(value: float, _position: int | None = None) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def count_axis(axes: Axes, label: str) -> None:
    axes.set_ylabel(label)
    axes.yaxis.set_major_formatter(FuncFormatter(plain_number))


def log_axis(axis: Any) -> None:
    """Plain labels on a logarithmic axis, whose own are mathematical text."""
    axis.set_major_formatter(FuncFormatter(plain_number))
    axis.set_minor_formatter(FuncFormatter(lambda *_: ""))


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
