"""What a batch's page says of its places together: how sure each is, and its colour on the map."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from malariafit.base.records import Rows
from malariafit.reader.place_names import nearest
from malariafit.report.page.boundaries import Boundaries
from malariafit.report.page.charts import PixelScale, ticks
from malariafit.report.page.result import Content, Result
from malariafit.report.page.wording import interval, number
from malariafit.report.ranking import CASE_RATE, CONVERGED, RECENT_YEARS, is_ranked_by_cases

CLASSES = 5
WIDE = 2  # the upper end of an interval over its lower
LIKELY_APART = 0.3  # three times the chance before any data
DOUBTFUL = {"few_cases": "few cases", "information": "set by assumptions", "surveys": "misses its surveys"}


@dataclass(frozen=True)
class Ranking:
    rows: Rows  # of places.csv
    boundaries: Boundaries | None = None
    results: Mapping[str, Result] = field(default_factory=dict)

    @cached_property
    def fitted(self) -> dict[str, Content]:
        return {row["place"]: row for row in self.rows if row["rank"]}

    @cached_property
    def by_cases(self) -> bool:
        return is_ranked_by_cases(self.rows)

    @property
    def column(self) -> str:
        """The one that ranks and colours the places."""
        return CASE_RATE if self.by_cases else "median"

    @property
    def title(self) -> str:
        if self.by_cases:
            return f"Confirmed cases per 1,000 people a year, over the last {RECENT_YEARS} counts"
        return f"R0 {self.when}"

    @property
    def mapped(self) -> Rows:
        """The numbers behind the maps."""
        columns = [CASE_RATE] if self.by_cases else ["year", "q025", "median", "q975"]
        return [{column: row[column] for column in ("place", *columns)} for row in self.fitted.values()]

    def value_of(self, row: Content) -> str:
        return number(row[CASE_RATE]) if self.by_cases else interval(row, "r0")

    @cached_property
    def extremes(self) -> tuple[float, float]:
        values = [row[self.column] for row in self.fitted.values()] or [1.0]
        return min(values), max(values)

    @property
    def when(self) -> str:
        years = {row["year"] for row in self.fitted.values()}
        return f"in {min(years)}" if len(years) == 1 else "in each place’s last year"

    def may_change_places(self, higher: Iterable[str], lower: Iterable[str]) -> bool:
        """Whether the range of any higher place's rank overlaps that of a lower one's."""
        worst = [self.fitted[place].get("rank_q975") for place in higher]
        best = [self.fitted[place].get("rank_q025") for place in lower]
        return any(first >= second for first in worst for second in best if first and second)

    def uncertainties(self, row: Content) -> list[str]:
        """Why a fitted place's rank and colour should not be trusted."""
        if self.by_cases:
            return [DOUBTFUL["few_cases"]] if "few_cases" in row["failed_checks"].split() else []
        # The assumptions move all the places together, so their part of a range does not unsettle the order.
        split = self.results[row["place"]].summary.uncertainty.get("r0") if row["place"] in self.results else None
        ends = split.with_assumptions_fixed if split else row
        width, (lowest, highest) = ends["q975"] / ends["q025"], self.extremes
        doubts = [] if row["status"] == CONVERGED else [row["status"]]
        failed, chance_apart = set(row["failed_checks"].split()), row.get("prob_reports_apart")
        if chance_apart is not None:
            failed.discard("information")  # which judged its counts with no other place's to compare them with
            doubts += ["its clinics may report unlike the rest"] if chance_apart > LIKELY_APART else []
        doubts += [words for check, words in DOUBTFUL.items() if check in failed]
        doubts += ["no survey, so its level is borrowed"] if row.get("level_borrowed") else []
        doubts += ["cases have risen since its last survey"] if row.get("cases_rose") else []
        doubts += ["may be either side of 1"] if row["q025"] < 1 < row["q975"] else []
        return doubts + (["wide range"] if width > WIDE or 1 < highest / lowest < width else [])

    @cached_property
    def edges(self) -> list[float]:
        """Between the colours, evenly from the lowest place to the highest."""
        low, high = self.extremes
        return sorted({round(float(edge), 2) for edge in np.linspace(low, high, CLASSES + 1)[1:-1]})

    def colour(self, value: float) -> int:
        return int(np.searchsorted(self.edges, value, side="right"))

    @property
    def key(self) -> list[str]:
        edges = [number(edge) if self.by_cases else f"{edge:.2f}" for edge in self.edges]
        between = (f"{low} to {high}" for low, high in pairwise(edges))
        return [f"under {edges[0]}", *between, f"{edges[-1]} or more"]

    @cached_property
    def ticks(self) -> list[float]:
        ends = [1.0, *(row[key] for row in self.fitted.values() for key in ("q025", "q975"))]
        return ticks(min(ends), max(ends), 3)

    @cached_property
    def x(self) -> PixelScale:
        """In percent of the width of the table's column of intervals."""
        return PixelScale(self.ticks[0], self.ticks[-1], 8, 92)

    @property
    def spare_shapes(self) -> list[str]:
        """The names of those that match no place."""
        shapes = self.boundaries.shapes if self.boundaries else []
        return list(dict.fromkeys(shape.name for shape in shapes if shape.place is None))

    @property
    def mismatches(self) -> list[str]:
        shapes = self.boundaries.shapes if self.boundaries else []
        drawn, spare = Counter(shape.place for shape in shapes), self.spare_shapes
        sentences = [
            f"“{row['place']}” has no shape in the map's file."
            + "".join(f" Is it “{name}”?" for name in nearest(row["place"], spare)[:1])
            for row in self.rows
            if shapes and row["place"] not in drawn
        ]
        sentences += [f"The shape “{name}” matches no place." if name else "A shape has no name." for name in spare]
        return sentences + [f"{count} shapes are drawn as “{x}”." for x, count in drawn.items() if x and count > 1]
