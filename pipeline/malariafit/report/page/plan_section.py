"""The tables, the map and the chart of a plan's page."""

from dataclasses import dataclass

import numpy as np

from malariafit.planning.allocation import Plans
from malariafit.planning.knapsack import chosen_from
from malariafit.planning.prospects import interval_of
from malariafit.report.page.charts import Chart, Layer, Point, short, ticks
from malariafit.report.page.plan_account import RULES, PlanAccount, episodes_in_words
from malariafit.report.page.table import Cell, PageTable, Row
from malariafit.report.page.wording import interval, number, percent, rounded

# One for each package, with `nothing` first. The first eight differ to colour-blind eyes too.
COLOURS = (
    *("#ffffff", "#56b4e9", "#f0e442", "#e69f00", "#009e73", "#cc79a7"),
    *("#0072b2", "#d55e00", "#8c6d31", "#999933", "#882255", "#332288"),
)


class BudgetChart(Chart):
    """Its other axis is money, in thousands or millions where there are so many."""

    @property
    def time_labels(self) -> dict[float, str]:
        return {tick: short(tick) for tick in ticks(self.x.low, self.x.high, 6) if self.x.low <= tick <= self.x.high}

    def time_in_words(self, time: float) -> str:
        return f"{time:,.0f}"


@dataclass(frozen=True)
class PlanSection:
    account: PlanAccount

    @property
    def places(self) -> dict[str, dict]:
        """Each place's row, with its colour on the map."""
        pairs = zip(self.account.places, self.account.allocation.plans.best, strict=True)
        return {row["place"]: row | {"colour": COLOURS[column]} for row, column in pairs}

    @property
    def key(self) -> dict[str, str]:
        """The title of each colour in use."""
        return {
            COLOURS[column]: self.account.titles[column] for column in np.unique(self.account.allocation.plans.best)
        }

    @property
    def table(self) -> PageTable:
        rows: list[Row] = []
        for row in sorted(self.account.places, key=lambda row: (-row["averted_median"], -row["incidence"])):
            averted = {key: row[f"averted_{key}"] for key in ("q025", "median", "q975")}
            flips, added = row["choice"] == "could flip", row["added_with_the_plan"]
            other = f"could flip to “{row['next_best']}”: {percent(row['prob_next_best'])}" if flips else row["choice"]
            rows.append(
                {
                    "Place": Cell(row["place"]),
                    "Episodes per 1,000 today": Cell(f"{row['incidence']:,}", row["incidence"]),
                    "Package": Cell(row["title"]),
                    "Cost": Cell(f"{row['cost']:,.0f}", row["cost"]),
                    "Episodes averted": Cell(interval(averted, "people"), averted["median"]),
                    "Episodes, against today’s control": Cell(
                        f"{rounded(abs(added))} {'fewer' if added < 0 else 'more'}", added
                    ),
                    "Chance that it is best": Cell(f"{row['prob_best']:.0%}", row["prob_best"], note=other),
                }
            )
        return PageTable("The plan, by place", rows, "sortable")

    @property
    def comparison(self) -> PageTable:
        account = self.account
        own = {"title": "This plan", "gives": "", "cost": account.cost, "averted": account.averted}
        rows: list[Row] = [
            {
                "Plan": Cell(plan["title"], note=plan["gives"]),
                "Cost": f"{plan['cost']:,.0f}",
                "Episodes averted": episodes_in_words(plan["averted"]),
                "This plan gains": None if plan is own else episodes_in_words(account.averted - plan["averted"]),
            }
            for plan in (own, *account.rules)
        ]
        return PageTable("The plan, against two simple ones", rows)

    @property
    def charts(self) -> list[Chart]:
        allocation = self.account.allocation
        curve, averted = allocation.curve, allocation.prospects.averted
        if len(curve) < 2:
            return []

        def best(budget: float, plans: Plans) -> Point:
            ends = interval_of(chosen_from(averted, plans.best).sum(axis=1))
            return Point(budget, *(float(ends[key].round()) for key in ("median", "q025", "q975")))

        layers = [Layer("The best plan", "model", [best(*each) for each in curve.items()])]
        for (name, title), look in zip(RULES.items(), ("scenario-1", "scenario-2"), strict=True):
            medians = (np.median(getattr(plans, name).total(averted)).round() for plans in curve.values())
            layers.append(Layer(title, look, [Point(*pair) for pair in zip(curve, map(float, medians), strict=True)]))
        own = best(min(allocation.budget, max(curve)), allocation.plans)
        layers.append(Layer("This plan", "observed", [Point(own.time, own.value)]))
        title = f"Episodes averted, by budget in {allocation.prices.currency}"
        return [BudgetChart(title, layers, "people", time="budget")]

    @property
    def prices(self) -> PageTable:
        rows: list[Row] = [
            {
                "Item": row["item"],
                f"Price, in {self.account.allocation.prices.currency}": interval(row),
                "People who share one": number(row["shared_by"], 2) if row["shared_by"] != 1 else None,
                "Source": row["source"] or "None given",
            }
            for row in self.account.prices
        ]
        return PageTable("Prices", rows)

    @property
    def effects(self) -> PageTable:
        rows: list[Row] = [{"Intervention": x, "Its effect": source} for x, source in self.account.effects.items()]
        return PageTable("Where the effects come from", rows)
