"""What a batch's page says of its places as one: what the ranking rests on, their totals, and what they share."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas

from malariafit.base.records import Rows
from malariafit.base.words import listed
from malariafit.inference.inputs import Inputs
from malariafit.inference.pooling.adding_up import EPISODES, Totals
from malariafit.inference.sampler.diagnostics import INTERVAL
from malariafit.inference.series.surveys import SURVEYED
from malariafit.inference.summaries.estimates import ByYear, Summary
from malariafit.report.page.charts import Chart, Layer, points_of
from malariafit.report.page.places import Ranking
from malariafit.report.page.result import Result
from malariafit.report.page.table import Cell, PageTable
from malariafit.report.page.wording import interval, model_in_words, rounded, share, words
from malariafit.report.ranking import FAILED, NOT_CONVERGED, is_tied

QUANTITIES = {
    "r0": ("R0", "r0"),
    "prevalence": ("Children with parasites", "share"),
    EPISODES: ("All episodes a year", "people"),
}  # the title and the style of each
KINDS = {
    "level": "R0’s level at the start",
    "drift": "Its steady drift",
    "steps": "Its steps about that drift",
    "case_ratio": "Confirmed cases for each episode",
    "case_ratio_changes": "Their changes over the years",
    "positivity": "How positive the clinics’ tests are, for one prevalence",
    "positivity_changes": "Its changes over the years",
    "positivity_response": "How far it follows prevalence",
    "reporting": "The share of cases reported",
}
MOST_NAMED, MOST_AT_EACH_END = 5, 3
SAME_PEOPLE = 0.02  # the difference in population that needs no remark


def _named(places: Sequence[str]) -> str:
    return listed(places) if len(places) <= MOST_NAMED else f"{len(places)} places"


@dataclass(frozen=True)
class Whole:
    """The analysis that fits all the places as one."""

    inputs: Inputs
    summary: Summary

    @property
    def label(self) -> str:
        flag = "" if self.summary.diagnostics.converged else " (NOT CONVERGED)"
        return f"{self.summary.place}, fitted as one{flag}"

    def by_year(self, quantity: str) -> ByYear:
        if quantity in self.summary.observables:
            return self.summary.observables[quantity]
        return self.summary.by_year(quantity) if quantity in self.summary else {}


@dataclass(frozen=True)
class Together:
    ranking: Ranking
    results: Mapping[str, Result]
    totals: Totals
    sharing: dict[str, Any] | None = None  # the content of pooling.json
    cautions: Sequence[str] = ()  # about the pooling
    unlisted: Sequence[str] = ()  # the places of the tables that the entry leaves out
    whole: Whole | None = None
    surveys: Rows = field(default_factory=list)  # of several places, each beside its fit, as in pooling.json

    @property
    def opening(self) -> str:
        """The page's first sentence: which places have most malaria and which least, and how much there is in all."""
        places = list(self.ranking.fitted)
        if len(places) < 2:
            return ""
        count = min(MOST_AT_EACH_END, len(places) // 2)
        highest, lowest = places[:count], places[: -count - 1 : -1]
        unsure = not self.ranking.by_cases and self.ranking.may_change_places(highest, lowest)
        measure = "Confirmed cases per head are" if self.ranking.by_cases else "Transmission is"
        told = f"{measure} highest in {listed(highest)}, and lowest in {listed(lowest)}"
        told += ", though even that order is unsure" if unsure else ""
        prevalence = self._by_year("prevalence")
        if not prevalence or not any(result.episodes for result in self.results.values()):
            return f"{told}."
        children = interval(prevalence[self._year], "share")
        return f"{told}; over all {len(places)} places, {children} of children had parasites in {self._year}."

    @property
    def basis(self) -> str:
        """What the ranking rests on."""
        if not self.results:
            return "No place could be fitted."
        model = next(iter(self.results.values())).inputs.model
        fitted = "The places learn from each other." if self.sharing else "Each place is fitted on its own."
        fitted += f" R0 is by {model_in_words(model.name)}."
        if self.ranking.by_cases:
            return (
                "No place has a parasite survey, and counts alone cannot tell high transmission from full reporting. "
                "So the places are ranked by their confirmed cases, not by R0. One whose clinics see and test more of "
                f"the ill will rank too high. Add surveys to rank by R0. {fitted}"
            )
        if any(map(is_tied, self.results.values())):
            return f"{self._basis_in_one_health_system} R0 is by {model_in_words(model.name)}."
        inputs = {place: result.inputs for place, result in sorted(self.results.items())}
        measures = dict.fromkeys(name for each in inputs.values() for name in each.analysis.observed)
        data = listed("parasite surveys" if name == SURVEYED else words(name) for name in measures)
        sentences = [f"The ranking rests on each place’s {data}.", fitted]
        unsurveyed = [place for place in inputs if not inputs[place].surveys]
        if 0 < len(unsurveyed) < len(inputs):
            source = "borrowed from the other places" if self.sharing else "assumed"
            sentences.append(f"There is no survey for {_named(unsurveyed)}, so there the level of R0 is {source}.")
        elif unsurveyed and model.near_threshold:
            sentences.append(
                "With no survey, that model holds R0 near 1 wherever cases are steady. "
                "So the order repeats that of cases per head and their latest rise or fall, and says little of R0."
            )
        return " ".join(sentences)

    @property
    def _basis_in_one_health_system(self) -> str:
        order = "The places are taken to share one health system, so their counts say which have more malaria."
        own = sum(len(result.inputs.surveys) for result in self.results.values())
        if not (count := own + len(self.surveys)):
            return (
                f"{order} There is no parasite survey, so only that order comes from the data. The level of every "
                "estimate is the prior’s. One survey of them all would set it."
            )
        return f"{order} {'One parasite survey sets' if count == 1 else f'{count} parasite surveys set'} the level."

    @property
    def surveys_table(self) -> PageTable:
        rows = [
            {
                "Survey": f"{survey['group']}, {survey['year']}" + (", by rapid test" * (survey["test"] == "rapid")),
                "It found": share(survey["found"]),
                "The places’ mean, as fitted": interval(survey, "share"),
            }
            for survey in self.surveys
        ]
        return PageTable("Surveys of several places", rows)

    @property
    def assumptions(self) -> str:
        """Those that all the places make."""
        each = [re.split(r"(?<=\.) ", result.summary.assumptions) for result in self.results.values()]
        return " ".join(sentence for sentence in (each[0] if each else ()) if all(sentence in other for other in each))

    @cached_property
    def table(self) -> pandas.DataFrame:
        """The content of totals.csv."""
        return self.totals.table().assign(note=" ".join(self.gaps))

    @cached_property
    def rows(self) -> Rows:
        return [{str(key): cell for key, cell in row.items()} for row in self.table.to_dict("records")]

    def _by_year(self, quantity: str) -> dict[int, dict[str, Any]]:
        return {row["year"]: row for row in self.rows if row["quantity"] == quantity}

    @property
    def gaps(self) -> list[str]:
        """Why the totals are not those of a whole."""
        with_status = {
            status: [row["place"] for row in self.ranking.rows if row["status"] == status]
            for status in (FAILED, NOT_CONVERGED)
        }
        results = sorted(self.results.items())
        causes = {
            "The totals leave out {}, whose fit failed.": with_status[FAILED],
            "The totals leave out {}, which the entry does not list.": self.unlisted,
            "The totals leave out {}, with no population.": [place for place, result in results if result.nominal],
            "The map also shows {}, with no data.": [name or "a nameless shape" for name in self.ranking.spare_shapes],
            "The totals include {}, whose fit has NOT CONVERGED.": with_status[NOT_CONVERGED],
            "Episodes are not added up, since the data of {} cannot show what share is reported.": [
                place for place, result in results if not result.episodes
            ],
        }
        sentences = [cause.format(_named(places)) for cause, places in causes.items() if places]
        years = self.totals.years
        if any(result.inputs.years != years for _, result in results):
            span = f"Only {years[0]} to {years[-1]} are" if years else "No year is"
            sentences.append(f"{span} common to all the places.")
        return sentences + self._against_the_whole

    @property
    def _year(self) -> int:
        """The last that the totals have, and the whole too if it can be."""
        shared = set(self.totals.years) & set(self.whole.inputs.years if self.whole else ())
        return max(shared or self.totals.years)

    @property
    def _against_the_whole(self) -> list[str]:
        if not (self.whole and self.totals.population.any()):
            return []
        name, year = self.whole.summary.place, self._year
        if year not in self.whole.inputs.years:
            return [f"The fit of {name} has none of these years."]
        people = self.totals.population[self.totals.years.index(year)]
        all_people = self.whole.inputs.population[self.whole.inputs.years.index(year)]
        if abs(people / all_people - 1) <= SAME_PEOPLE:
            return []
        return [
            f"In {year} the places hold {rounded(people)} people, and the fit of {name} has {rounded(all_people)}. "
            "Either a place is missing, or their populations come from different sources."
        ]

    @property
    def totals_table(self) -> PageTable:
        rows = []
        for quantity, (title, style) in QUANTITIES.items():
            if total := self._by_year(quantity):
                row = {f"In {self._year}": title, "The places together": interval(total[self._year], style)}
                if self.whole and (estimate := self.whole.by_year(quantity).get(self._year)):
                    row[self.whole.label] = interval(estimate, style)
                rows.append(row)
        return PageTable("The places together", rows)

    @property
    def charts(self) -> list[Chart]:
        charts = []
        for quantity, (title, style) in QUANTITIES.items():
            if total := self._by_year(quantity):
                layers = [Layer("The places together", "model", points_of(total.items()))]
                whole = self.whole.by_year(quantity) if self.whole else {}
                if self.whole and (points := points_of(item for item in whole.items() if item[0] in total)):
                    layers.append(Layer(self.whole.label, "second", points))
                charts.append(Chart(title, layers, style, 1 if quantity == "r0" else None))
        return charts

    @property
    def shares_table(self) -> PageTable:
        shares = self.sharing["shares"] if self.sharing else {}
        rows = [{"Part": KINDS[x], "In common": interval(shares[x], "share")} for x in KINDS if x in shares]
        return PageTable("What the places share", rows)

    @property
    def borrowing_table(self) -> PageTable:
        rows = [
            {
                "Place": Cell(place, flag="level borrowed" if row["level_borrowed"] else ""),
                "Surveys": Cell(str(row["surveys"]), row["surveys"]),
                "R0, pooled": Cell(interval(row, "r0"), row["median"]),
                "R0, alone": Cell(_alone(row), row["own_median"]),
                "Borrowed": Cell(f"{row['borrowed']:.0%}", row["borrowed"]),
            }
            for place, row in self.ranking.fitted.items()
        ]
        return PageTable("Pooled and alone", rows, "sortable")

    def borrowing_of(self, place: str) -> str:
        row = self.ranking.fitted[place]
        level = " It has no survey, so its level is borrowed." if row["level_borrowed"] else ""
        borrowed = round(row["borrowed"], 2)
        effect = f"remove {borrowed:.0%} of the doubt about it" if borrowed else "do not narrow its range"
        return (
            f"These results are pooled. Fitted alone, its R0 in {row['year']} is {_alone(row)}. "
            f"The other places {effect}.{level}"
        )


def _alone(row: Mapping[str, Any]) -> str:
    return interval({key: row[f"own_{key}"] for key in INTERVAL}, "r0")
