"""R0's posterior against its prior, as coordinates for SVG."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from malariafit.base.records import Rows
from malariafit.inference.summaries.estimates import Quantiles, R0Density
from malariafit.report.page.charts import Chart, PixelScale, ticks
from malariafit.report.page.result import Result
from malariafit.report.page.wording import interval


@dataclass(frozen=True)
class DensityChart:
    density: R0Density
    estimate: Quantiles

    WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = Chart.WIDTH, Chart.HEIGHT, 8, 330, 22, 166

    @property
    def title(self) -> str:
        return f"How likely each R0 is, in {self.density.year}"

    @property
    def description(self) -> str:
        return f"{self.title}, before and after the data. After them, R0 is {interval(self.estimate, 'r0')}."

    @cached_property
    def x(self) -> PixelScale:
        return PixelScale(self.density.r0[0], self.density.r0[-1], self.LEFT, self.RIGHT)

    @cached_property
    def y(self) -> PixelScale:
        return PixelScale(0, max(*self.density.posterior, *self.density.prior), self.BOTTOM, self.TOP)

    @property
    def ticks(self) -> list[float]:
        return [round(tick, 6) for tick in ticks(self.x.low, self.x.high, 7) if self.x.low <= tick <= self.x.high]

    def height_at(self, r0: float) -> float:
        """Of the posterior, in pixels."""
        return self.y(float(np.interp(r0, self.density.r0, self.density.posterior)))

    def line(self, heights: list[float]) -> str:
        return " ".join(
            f"{self.x(r0):g},{self.y(height):g}" for r0, height in zip(self.density.r0, heights, strict=True)
        )

    @property
    def interval_outline(self) -> str:
        """The area under the posterior that holds its central 95%."""
        low, high = self.estimate.q025, self.estimate.q975
        top = [(r0, self.height_at(r0)) for r0 in (low, *(r0 for r0 in self.density.r0 if low < r0 < high), high)]
        return " ".join(f"{self.x(r0):g},{y:g}" for r0, y in [(low, self.BOTTOM), *top, (high, self.BOTTOM)])

    @property
    def rows(self) -> Rows:
        density = self.density
        return [
            {"year": density.year, "r0": r0, "posterior_density": posterior, "prior_density": prior}
            for r0, posterior, prior in zip(density.r0, density.posterior, density.prior, strict=True)
        ]


def density_chart(result: Result) -> DensityChart | None:
    """None for the results of a release that stored no density."""
    density = result.summary.r0_density
    return DensityChart(density, result.summary.r0[density.year]) if density else None
