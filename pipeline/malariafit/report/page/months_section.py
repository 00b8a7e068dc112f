"""What a page says of each place's months: its season, its forecast, its alerts, and how past forecasts fared."""

import calendar
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas

from malariafit.base.records import Rows
from malariafit.months.month_tables import tables_of
from malariafit.months.monthly_counts import YEAR
from malariafit.months.place_months import PlaceMonths
from malariafit.months.seasons import RULE_MONTHS
from malariafit.report.page.charts import Chart, Layer, Point, Shading, points_of
from malariafit.report.page.month_picture import MonthPicture, reported_by_month
from malariafit.report.page.table import PageTable
from malariafit.report.page.wording import percent, significant

MONTHS_DRAWN, ALERTS_LISTED = 4 * YEAR, 3
FEW_PLACES = 40  # beyond which the picture and the list of places are behind a click
NAMES = list(calendar.month_name)


def _count(cases: float) -> str:
    return f"{significant(cases, 3):,.0f}"


def _range(row: Mapping[str, Any]) -> str:
    return f"{_count(row['q025'])} to {_count(row['q975'])}"


def _named(month: str) -> str:
    return f"{NAMES[int(month[5:])][:3]} {month[:4]}"


def _time(month: pandas.Period | str) -> float:
    month = pandas.Period(month, "M")
    return round(month.year + (month.month - 0.5) / YEAR, 3)


class Bar(NamedTuple):
    """A month's share of the cases. Heights are shares of the chart's."""

    initial: str
    height: float
    low: float
    high: float
    is_best: bool  # whether it is one of the best four months


@dataclass(frozen=True, eq=False)
class ShownPlace:
    stored: PlaceMonths
    anchor: str

    @property
    def headline(self) -> str:
        if not (forecast := self.stored.forecast):
            return "No forecast."
        first = forecast[0]
        return f"Forecast for {_named(first['month'])}: {_count(first['median'])} cases ({_range(first)})."

    @property
    def total(self) -> str:
        return " ".join(
            f"Forecast for all of {row['month'][:4]}: {_count(row['median'])} cases ({_range(row)})"
            + (f", with {row['reported_so_far']:,.0f} reported so far." if row["reported_so_far"] else ".")
            for row in self.stored.total
        )

    @property
    def season(self) -> str:
        if not (season := self.stored.season):
            return ""
        peak, earliest, latest = (NAMES[season[key]] for key in ("peak", "peak_earliest", "peak_latest"))
        doubt = "" if earliest == latest else f" ({earliest} to {latest})"
        is_clear = (season["peak_latest"] - season["peak_earliest"]) % YEAR < YEAR - 1
        return (
            f"{f'Cases peak in {peak}{doubt}' if is_clear else 'No month is a clear peak'}. "
            f"{NAMES[season['best_4_first']]} to {NAMES[season['best_4_last']]} hold {season['best_4_share']:.0%} "
            f"of them ({season['best_4_q025']:.0%} to {season['best_4_q975']:.0%})."
        )

    @property
    def chemoprevention(self) -> str:
        if not (season := self.stored.season):
            return ""
        if season["prob_chemoprevention"] is None:
            return f"It takes {RULE_MONTHS} months to judge the rule for chemoprevention."
        chance = f"The chance that it meets the rule for chemoprevention is {percent(season['prob_chemoprevention'])}."
        counted = f" It did so in {season['years_meeting_rule']} of {season['years_judged']} years."
        return chance + (counted if season["years_judged"] else "")

    @property
    def track_record(self) -> str:
        if not (record := self.stored.track_record):
            return "It has too few months to score past forecasts."
        model, naive = record["model"], record["naive"]
        return (
            f"Over {record['months']} past months, forecasts scored {model['score']:.2f}, and repeating last year "
            f"{naive['score']:.2f} (lower is better). They were typically out by {model['typical_error']:.0%}, against "
            f"{naive['typical_error']:.0%}, and their 95% range held {model['coverage']:.0%} of the counts."
        )

    @property
    def chart(self) -> Chart:
        stored, every = self.stored, reported_by_month(self.stored)
        drawn, alerted = every.iloc[-MONTHS_DRAWN:], {row["month"] for row in stored.alerts}
        points = {month: Point(_time(month), cases) for month, cases in drawn.fillna(0).items()}
        doubtful = {*drawn.index[drawn.isna()], *every.index[stored.short]}
        layers = [
            Layer("Reported", "prior", [points[month] for month in drawn.dropna().index]),
            Layer("Forecast", "model", points_of((_time(row["month"]), row) for row in stored.forecast)),
            Layer("Alert", "estimate", [point for month, point in points.items() if str(month) in alerted]),
            Layer("Missing, or short of reports", "missed", [x for month, x in points.items() if month in doubtful]),
        ]
        ahead = Shading(_time(drawn.index[-1]), "To come")
        return Chart("Cases by month", [layer for layer in layers if layer.points], "people", shaded=ahead)

    @property
    def highest_share(self) -> float:
        return max(month["q975"] for month in self.stored.shares)

    @property
    def bars(self) -> list[Bar]:
        first, highest = (self.stored.season or {})["best_4_first"], self.highest_share
        return [
            Bar(
                NAMES[number][0],
                height=month["share"] / highest,
                low=month["q025"] / highest,
                high=month["q975"] / highest,
                is_best=(number - first) % YEAR < 4,
            )
            for number, month in enumerate(self.stored.shares, start=1)
        ]

    @property
    def forecast_lines(self) -> list[tuple[str, str, str]]:
        return [(_named(row["month"]), _count(row["median"]), _range(row)) for row in self.stored.forecast]

    @property
    def alerts_table(self) -> PageTable:
        def threshold(value: float | None) -> str:
            return "" if value is None else _count(value)

        rows = [
            {
                "Alert": _named(row["month"]),
                "Cases": f"{row['cases']:,.0f}"
                + (f", scaled to {_count(row['adjusted_cases'])}" if row["adjusted_cases"] else ""),
                "Top of forecast range": _count(row["q975"]),
                "Third quartile": threshold(row["third_quartile"]),
                "Mean + 2 SD": threshold(row["mean_plus_2sd"]),
            }
            for row in reversed(self.stored.alerts[-ALERTS_LISTED:])
        ]
        return PageTable(f"The latest alerts of {self.stored.place}", rows)


class MonthsSection:
    def __init__(self, places: Sequence[PlaceMonths]) -> None:
        self._stored, self.are_few = places, len(places) <= FEW_PLACES
        self.places = [ShownPlace(place, f"months.{number}") for number, place in enumerate(places, start=1)]
        self.on_alert = [shown for shown in self.places if shown.stored.is_on_alert]
        self.drawn = [shown for shown in self.places if shown.stored.reported]

    @cached_property
    def picture(self) -> MonthPicture | None:
        return MonthPicture(self._stored) if len(self.drawn) > 1 else None

    @property
    def track_record(self) -> str:
        records = [place.track_record for place in self._stored if place.track_record]
        if len(records) < 2:
            return ""
        better = sum(record["model"]["score"] < record["naive"]["score"] for record in records)
        coverage = sum(record["model"]["coverage"] for record in records) / len(records)
        return (
            f"On their own past, the forecasts beat repeating last year in {better} of {len(records)} places, "
            f"and their 95% ranges held {coverage:.0%} of the counts."
        )

    @property
    def downloads(self) -> dict[str, Rows]:
        """The stage's tables that have any row, and the counts if no picture offers them."""
        counts = {} if self.picture else {"cases": MonthPicture(self._stored).rows}
        return {name: rows for name, rows in (tables_of(self._stored) | counts).items() if rows}
