"""What a batch's page says of each place's class of transmission, and of its trend."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas

from malariafit.report.page.charts import Chart, Layer, Point
from malariafit.report.page.result import Result
from malariafit.report.page.table import Cell, PageTable, Row
from malariafit.report.page.wording import change_by, interval, percent, words
from malariafit.report.place_estimates import CLASSES, INCIDENCE, PREVALENCE, PlaceEstimates

MARKED_CHANGE = 1.4  # up or down, against the common trend
MOST_MARKED = 8
TITLES = {PREVALENCE: "Class by prevalence", INCIDENCE: "Class by incidence"}


class ClassMap(NamedTuple):
    title: str
    classes: dict[str, int]  # each place's index in the key
    key: list[str]


@dataclass(frozen=True)
class Strata:
    estimates: PlaceEstimates
    results: Mapping[str, Result]

    @property
    def rest_on_the_prior(self) -> bool:
        return all(row["level_from"] == "prior" for row in self.estimates.classes)

    def _classed(self, by: str) -> dict[str, dict]:
        return {row["place"]: row for row in self.estimates.classes if row["by"] == by}

    def ranges(self, by: str) -> list[str]:
        """Each class, with its cuts."""
        cuts = [f"{100 * cut:g}%" if by == PREVALENCE else f"{cut:g}" for cut in self.estimates.cuts[by]]
        spans = [f"under {cuts[0]}", *(f"{low} to {high}" for low, high in pairwise(cuts)), f"{cuts[-1]} or more"]
        return [f"{words(name)}: {span}" for name, span in zip(CLASSES, spans, strict=True)]

    @property
    def maps(self) -> dict[str, ClassMap]:
        """Each place's likeliest class, by each measure that the model gives."""
        titles = {PREVALENCE: "Children with parasites", INCIDENCE: "All episodes a year, per 1,000 people"}
        classed = {by: self._classed(by) for by in titles}
        return {
            by: ClassMap(titles[by], {x: CLASSES.index(row["class"]) for x, row in rows.items()}, self.ranges(by))
            for by, rows in classed.items()
            if rows
        }

    @property
    def table(self) -> PageTable:
        prevalence, incidence = (self.estimates.latest(quantity) for quantity in (PREVALENCE, INCIDENCE))
        classed, rows = {by: self._classed(by) for by in TITLES}, []
        for trend in self.estimates.trends:
            place = trend["place"]
            row: dict[str, Cell] = {"Place": Cell(place, link=f"{self.results[place].name}.all")}
            if place in prevalence:
                row["Children with parasites"] = Cell(interval(prevalence[place], "share"), prevalence[place]["median"])
            row["Episodes per 1,000"] = Cell(interval(incidence[place], "people"), incidence[place]["median"])
            for by, title in TITLES.items():
                if own := classed[by].get(place):
                    chance = f"chance {percent(own['prob_' + own['class']])}"
                    row[title] = Cell(words(own["class"]), CLASSES.index(own["class"]), note=chance)
            row["Trend of episodes"] = Cell(change_by(trend), trend["median"], note=f"since {trend['since']}")
            rows.append(row)
        return PageTable("Each place's class and trend", rows, "sortable")

    @property
    def departures(self) -> PageTable:
        """The places whose counts have left the common trend furthest."""
        sizes = {place: abs(np.log(own.ratio)) for place, own in self.estimates.own_trends.items()}
        marked = sorted((x for x in sizes if sizes[x] >= np.log(MARKED_CHANGE)), key=lambda place: -sizes[place])
        rows: list[Row] = []
        for place in marked[:MOST_MARKED]:
            own = self.estimates.own_trends[place]
            change = f"{abs(own.ratio - 1):.0%} {'fewer' if own.ratio < 1 else 'more'}"
            rows.append(
                {
                    "Place": Cell(place, link=f"{self.results[place].name}.all"),
                    "Cases, against the common trend": change,
                    "After": str(own.after),
                    "Campaigns on record": _campaigns(self.results[place]),
                }
            )
        return PageTable("Places that left the common trend", rows)

    def chart_of(self, place: str) -> list[Chart]:
        if not (own := self.estimates.own_trends.get(place)):
            return []
        layers = [
            Layer("With the common trend", "second", _points(own.common)),
            Layer("Its own", "observed", _points(own.own)),
        ]
        return [Chart("Confirmed cases per 1,000", layers)]


def _points(by_year: pandas.Series) -> list[Point]:
    return [Point(float(year), round(value, 2)) for year, value in zip(by_year.index, by_year, strict=True)]


def _campaigns(result: Result) -> str:
    fitting = result.inputs.model.fitting
    kinds = fitting.campaigns.items() if fitting else ()
    firsts = ((kind.control, rows[0]) for measure, kind in kinds if (rows := result.inputs.observed(measure)))
    return "; ".join(f"{control} from {row.start:%B %Y}" for control, row in firsts)
