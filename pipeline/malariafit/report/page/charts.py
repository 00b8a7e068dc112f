"""Small charts over time, as coordinates for SVG. A batch's page has hundreds, so each must cost a few kilobytes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from matplotlib.ticker import MaxNLocator

from malariafit.base.records import Rows
from malariafit.report.page.wording import STYLES

STEPS = [1, 2, 5, 10]
MARKS = ("observed", "rapid", "estimate", "missed")


class Point(NamedTuple):
    time: float
    value: float
    low: float | None = None
    high: float | None = None


def points_of(by_time: Iterable[tuple[Any, Mapping[str, Any]]]) -> list[Point]:
    """From pairs of a time and its quantiles."""
    return [Point(*map(float, (time, at["median"], at["q025"], at["q975"]))) for time, at in by_time]


class Shading(NamedTuple):
    """Of all that follows a time."""

    start: float
    label: str
    bands_only: bool = False  # whether lines stop where it starts


@dataclass(frozen=True)
class Layer:
    label: str
    look: str  # one of `MARKS`, or else the class of a line in page.css
    points: list[Point]

    @property
    def is_line(self) -> bool:
        return self.look not in MARKS


@dataclass(frozen=True)
class PixelScale:
    """From values to pixels."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        return round(self.start + (value - self.low) / ((self.high - self.low) or 1) * (self.end - self.start), 1)


def ticks(low: float, high: float, most: int = 5, whole: bool = False) -> list[float]:
    """Round values that cover the range."""
    return [float(tick) for tick in MaxNLocator(most, steps=STEPS, integer=whole).tick_values(low, high)]


def short(value: float) -> str:
    size, suffix = next((pair for pair in ((1e6, "M"), (1e3, "k")) if abs(value) >= pair[0]), (1, ""))
    return f"{value / size:g}{suffix}"


@dataclass(frozen=True)
class Chart:
    title: str
    layers: list[Layer]
    style: str = ""  # of its numbers
    mark: float | None = None  # a level that is drawn dashed
    time: str = "year"
    shaded: Shading | None = None
    mark_label: str = "R0 = 1"

    WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 340, 190, 44, 324, 10, 166

    @cached_property
    def _points(self) -> list[Point]:
        return [point for layer in self.layers for point in layer.points]

    @cached_property
    def levels(self) -> dict[float, str]:
        top = max(self.mark or 0, *(max(point.value, point.high or 0) for point in self._points)) or 1
        return {tick: f"{100 * tick:g}%" if self.style == "share" else short(tick) for tick in ticks(0, top, 6)}

    @cached_property
    def x(self) -> PixelScale:
        times = [point.time for point in self._points]
        return PixelScale(min(times), max(times), self.LEFT + 8, self.RIGHT)

    @cached_property
    def y(self) -> PixelScale:
        return PixelScale(0, max(self.levels), self.BOTTOM, self.TOP)

    @property
    def times(self) -> list[int]:
        return [round(tick) for tick in ticks(self.x.low, self.x.high, 6, True) if self.x.low <= tick <= self.x.high]

    @property
    def time_labels(self) -> dict[float, str]:
        return {time: str(time) for time in self.times}

    def time_in_words(self, time: float) -> str:
        return f"{time:.4g}"

    def _quoted(self, layer: Layer) -> list[Point]:
        """Those whose values are drawn and told."""
        if self.shaded and self.shaded.bands_only and layer.is_line:
            return [point for point in layer.points if point.time <= self.shaded.start] or layer.points[:1]
        return layer.points

    def line(self, layer: Layer) -> str:
        return " ".join(f"{self.x(point.time):g},{self.y(point.value):g}" for point in self._quoted(layer))

    def band(self, layer: Layer) -> str:
        lower = [(point.time, point.low) for point in layer.points]
        upper = [(point.time, point.high) for point in reversed(layer.points)]
        return " ".join(f"{self.x(time):g},{self.y(end):g}" for time, end in lower + upper if end is not None)

    @property
    def description(self) -> str:
        def told(layer: Layer) -> str:
            points = self._quoted(layer)
            ends = dict.fromkeys([points[0], points[-1]])
            values = (f"{STYLES[self.style](end.value)} ({self.time} {self.time_in_words(end.time)})" for end in ends)
            return f"{layer.label}: {' to '.join(values)}."

        shading = [f"Shaded: {self.shaded.label.lower()}."] if self.shaded else []
        return " ".join([f"{self.title}.", *map(told, self.layers), *shading])

    @property
    def rows(self) -> Rows:
        """What is drawn, so a line that stops short has no value where only its band goes on."""
        return [
            {"chart": self.title, "series": layer.label, self.time: point.time}
            | {"value": point.value if point in self._quoted(layer) else None, "low": point.low, "high": point.high}
            for layer in self.layers
            for point in layer.points
        ]
