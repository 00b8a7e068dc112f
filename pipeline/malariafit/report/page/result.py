"""One analysis's stored results. What an earlier release or a batch did not write is empty here."""

import csv
import io
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from malariafit.base.files import unmarked
from malariafit.base.records import Rows
from malariafit.checks.findings import Finding, apart
from malariafit.inference.assembly import NOMINAL_PEOPLE
from malariafit.inference.inputs import Inputs
from malariafit.inference.series.kinds import reporting_of, series_of
from malariafit.inference.series.observed import ObservedSeries
from malariafit.inference.series.reporting import Reporting
from malariafit.inference.summaries.estimates import ByYear, R0Estimate, Summary
from malariafit.inference.summaries.turn import last_survey_year
from malariafit.interventions.projected import ProjectionSummary, ScenarioResult
from malariafit.interventions.scenarios import BASELINE, MAIN_UNLESS_MARKED
from malariafit.interventions.totals import unsupported_totals

Content = dict[str, Any]


def rows_of(content: bytes) -> Rows:
    """A stored table as text, without the marks that keep its cells from being taken for formulas."""
    return [
        {key: unmarked(cell) for key, cell in row.items()}
        for row in csv.DictReader(io.StringIO(content.decode(), newline=""), restval="")
    ]


@dataclass(eq=False)
class Result:
    name: str  # which starts the name of each of its parts in the page
    inputs: Inputs
    stored_summary: Content
    checks: Content
    predictive: Rows
    parameters: Rows = field(default_factory=list)
    scenarios: Rows = field(default_factory=list)
    audit: Content = field(default_factory=dict)
    least_squares: Content = field(default_factory=dict)
    backtest: Content = field(default_factory=dict)
    alternatives: Content = field(default_factory=dict)
    outside: Content = field(default_factory=dict)
    addition: Content = field(default_factory=dict)
    stored_projection: Content = field(default_factory=dict)
    pictures: dict[str, bytes] = field(default_factory=dict)  # by their paths in the analysis's folder
    records: dict[str, Content] = field(default_factory=dict)  # by stage

    @cached_property
    def summary(self) -> Summary:
        return Summary.read(self.stored_summary, f"summary.json of {self.name}")

    @cached_property
    def projection(self) -> ProjectionSummary:
        """Ask only where there is a `stored_projection`."""
        return ProjectionSummary.read(self.stored_projection, f"projection.json of {self.name}")

    @property
    def place(self) -> str:
        return self.inputs.analysis.place

    @property
    def year(self) -> int:
        return self.inputs.years[-1]

    @property
    def r0(self) -> R0Estimate:
        return self.summary.r0[self.year]

    @property
    def walk(self) -> str:
        """The R0 that the fit samples: `r0`, or such as `r0_without_nets`."""
        return min((name for name in self.summary if name.startswith("r0_without")), key=len, default="r0")

    @property
    def converged(self) -> bool:
        return self.summary.diagnostics.converged

    @property
    def contradicts_surveys(self) -> bool:
        return bool(self.outside.get("contradicts_surveys"))

    @property
    def flag(self) -> str:
        """What must stand beside the analysis's name."""
        faults = {"NOT CONVERGED": not self.converged, "contradicts the surveys": self.contradicts_surveys}
        return "; ".join(fault for fault, holds in faults.items() if holds)

    @property
    def episodes(self) -> ByYear:
        """All cases by year, where the data support a total."""
        return {} if "cases" in self.unsupported else self.summary.all_episodes

    @cached_property
    def unsupported(self) -> dict[str, str]:
        reasons = unsupported_totals(self.inputs)
        return {name: why for name, why in reasons.items() if not (name == "cases" and self.level_is_surveyed)}

    @property
    def level_is_surveyed(self) -> bool:
        """Whether it has surveys, or those of its health system reach it through its counts."""
        return bool(self.inputs.surveys or self.stored_summary.get("pooling", {}).get("level_is_surveyed"))

    @property
    def nominal(self) -> str:
        """Words to follow a count, where the place has no population of its own."""
        if set(self.inputs.population) == {NOMINAL_PEOPLE} and self.inputs.surveys and not self.counted_years:
            return f" per {NOMINAL_PEOPLE:,} people"
        return ""

    @cached_property
    def findings(self) -> list[Finding]:
        parts = (self.checks, self.outside, self.alternatives, self.backtest)
        return [
            Finding.read(stored, f"A check of {self.name}") for part in parts for stored in part.get("findings", ())
        ]

    @cached_property
    def failed(self) -> dict[str, Finding]:
        return {finding.check: finding for finding in self.findings if not finding.passed}

    def anchor_of(self, finding: Finding) -> str:
        number = next(number for number, other in enumerate(self.findings, 1) if other is finding)
        return f"{self.name}.check-{number}"

    def years_with(self, measure: str) -> list[int]:
        """Of each value that the fit saw. A year with two surveys comes twice."""
        return [row.year for row in self.inputs.observed(measure)] if measure in self.inputs.analysis.observed else []

    @property
    def surveyed_until(self) -> int | None:
        """The year of the last survey, if the fit goes on beyond it."""
        last = last_survey_year(self.inputs)
        return last if last and last < self.year else None

    @property
    def cases_rose(self) -> bool:
        return self.summary.cases_rose

    @property
    def quoted_year(self) -> int:
        """The last whose R0 can stand alone. After a rise in cases, that is the year of the last survey."""
        return self.surveyed_until if self.cases_rose and self.surveyed_until else self.year

    @cached_property
    def series(self) -> dict[str, ObservedSeries]:
        return series_of(self.inputs)

    @cached_property
    def reporting(self) -> Reporting:
        return reporting_of(self.inputs)

    @property
    def missed_surveys(self) -> Rows:
        """Those of outside.json that fell outside the range that the model gave without them."""
        rows = [row for row in self.outside.get("surveys", ()) if "survey" in row.get("without_it", {})]
        return [row for row in rows if apart(row["without_it"]["survey"], row["observed"], row["observed"])]

    @property
    def counted_years(self) -> list[int]:
        """Those whose counts bear on the share that is reported."""
        reported = [measure for measure, series in self.inputs.analysis.series.items() if series.reported]
        return sorted({year for measure in reported for year in self.years_with(measure)})

    @property
    def steady_reporting(self) -> bool:
        """Whether counts were fitted on the assumption that the share reported never changes."""
        return bool(self.counted_years) and not self.reporting.varies

    @property
    def applicable(self) -> dict[str, ScenarioResult]:
        return {
            name: scenario
            for name, scenario in self.projection.scenarios.items()
            if isinstance(scenario, ScenarioResult)
        }

    @property
    def missing_inputs(self) -> list[str]:
        """Those whose scenarios were withheld, for want of data."""
        return self.projection.missing_inputs if self.stored_projection else []

    @property
    def main_names(self) -> list[str]:
        if self.projection.main_scenarios is None:
            return [name for name in self.applicable if name != BASELINE][:MAIN_UNLESS_MARKED]
        return self.projection.main_scenarios

    @property
    def main_scenarios(self) -> list[ScenarioResult]:
        return [self.applicable[name] for name in self.main_names]
