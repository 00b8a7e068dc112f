"""An observed series: all that a fit, its checks and its report need to know of one measure.

A series is made from stored inputs alone. It solves nothing and loads no compiler, so a page can ask it too.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from malariafit.base.errors import UserError, suggest
from malariafit.dynamics.contract import PlaceRun
from malariafit.inference.analysis import CASES, Analysis
from malariafit.inference.inputs import Inputs
from malariafit.inference.series.completeness import PRESUMED, REPORTING_RATE, completeness
from malariafit.inference.series.families import FAMILIES, BetaBinomial
from malariafit.inference.series.likelihood import Expected, IndependentLikelihood, Likelihood
from malariafit.inference.series.reporting import Reporting, SeriesUnknown
from malariafit.inference.series.surveys import effective_size, middle_of, months_of
from malariafit.inference.traits import SeriesTraits
from malariafit.models.declaration import DEATHS, HUMANS
from malariafit.solvers.arrays import Arrays

ESTIMATED = "estimated_"  # starts the name of a measure that another model gave
DISTRIBUTIONS = {
    "negative_binomial": "NegativeBinomial(mean μ, variance μ + ({noise} × μ)²)",
    "lognormal": "Lognormal(median μ, spread {noise})",
    "beta_binomial": "BetaBinomial(the survey's effective size, mean μ, scatter of the logit {noise})",
}


def by_walker(value: Any) -> np.ndarray:
    """A parameter as a column: one row for each walker, or one for all if it is fixed."""
    return np.reshape(value, (-1, 1))


@dataclass(frozen=True)
class SeriesDraws:
    """What a fit's solved draws give for one series. Each array has a row for each draw."""

    expected: Expected
    episodes: np.ndarray  # by year, reported or not
    random: Callable[[str], np.random.Generator]  # the fit's generator for a purpose


class ObservedSeries:
    """One value a year, which scatters about the model on its own. Other kinds override what differs."""

    is_yearly: ClassVar = True  # its columns are the years. If not, each has its own span, within the run's `periods`
    fixes_equilibrium: ClassVar = False  # one value is enough to fit a model that starts at its equilibrium
    separates_testing: ClassVar = False  # it claims to tell a change in testing from one in transmission
    companions: ClassVar[tuple[str, ...]] = ()  # other measures that it reads, which the inputs must keep
    sections: ClassVar[tuple[str, ...]] = ()  # optional sections of the analysis that it reads, likewise
    label: ClassVar = "Reported"  # of its values in a chart
    yearly_mean_label: ClassVar = "yearly mean"  # of the model's curve, beside values that have their own spans

    def __init__(self, inputs: Inputs, measure: str) -> None:
        self.inputs, self.measure, self.settings = inputs, measure, inputs.analysis.series[measure]
        self.words = measure.replace("_", " ")

    @classmethod
    def suits(cls, analysis: Analysis, measure: str) -> bool:
        """Whether the analysis fits this measure as a series of this kind."""
        return measure in analysis.series

    def check(self, where: str) -> list[str]:
        """Refuse settings or data that do not suit the model, and return any warnings."""
        self._check_source(where)
        self._check_values(where)
        model = self.inputs.model
        assert model.fitting
        if self.measure == CASES and self.takes_share and "clinics" in model.fitting.defaults:
            return [
                f"{where}: cases are taken as a share of the episodes, and tests are not used, which can pull the fit "
                f"off the surveys. For {model.name}'s usual fit, remove `reporting` and `series.cases` from the entry."
            ]
        return []

    def _check_source(self, where: str) -> None:
        model, settings, measure = self.inputs.model, self.settings, self.measure
        humans, observables = model.populations[HUMANS], list(model.observables)
        flows = [name for name, flow in model.flows.items() if flow.source in humans or flow.target in humans]
        flows += [name for name in observables if model.fitting and name == model.fitting.onset]
        wanted = settings.flow or settings.compartment or settings.observable
        known = flows if settings.flow else humans if settings.compartment else observables
        if wanted == DEATHS and wanted not in known:
            raise UserError(
                f"{where}: observed: nobody dies of malaria in {model.name}, which has no flow {DEATHS!r}. "
                f"Take {measure} out of 'observed'."
            )
        if wanted not in known:
            raise UserError(
                f"{where}: series.{measure}: {model.name} has no {wanted!r} among its humans. "
                f"{suggest(str(wanted), known)} Or take {measure} out of 'observed'."
            )

    def _check_values(self, where: str) -> None:
        settings, measure, years = self.settings, self.measure, self.inputs.years
        if not (rows := self.inputs.observed(measure)):
            folder = self.inputs.analysis.data
            raise UserError(f"{where}: observed: {folder} holds no {measure} for {years[0]}-{years[-1]}.")
        if settings.family == "lognormal" and (zeros := [row.year for row in rows if not row.value]):
            raise UserError(
                f"{where}: {measure} is zero in {zeros[0]}, which a lognormal "
                f"cannot give. Set series.{measure}.family to negative_binomial."
            )
        if settings.family == "beta_binomial" and max(row.value for row in rows) > 1:
            raise UserError(f"{where}: series.{measure}.family: beta_binomial is for shares, and {measure} exceeds 1.")
        if len(rows) > len({row.year for row in rows}) and not settings.observable:
            raise UserError(f"{where}: series.{measure}: a year has several values, so it needs an 'observable'.")

    # Its spans of time

    @cached_property
    def spans(self) -> np.ndarray:
        """Where each column begins and ends, in months since the run's start: (columns, 2).

        One that began before the first year counts from that year's start.
        """
        return np.maximum([months_of(row, self.inputs.years[0]) for row in self.inputs.rows_of(self.measure)], [0, 1])

    @property
    def periods(self) -> np.ndarray:
        """The spans over which a run must average its observables. It gives every year's mean unasked."""
        return np.empty((0, 2)) if self.is_yearly else self.spans

    @property
    def times(self) -> np.ndarray:
        """The middle of each column, as a decimal year."""
        return np.array([middle_of(row) for row in self.inputs.rows_of(self.measure)])

    @cached_property
    def _year_columns(self) -> np.ndarray | slice:
        """Which of the analysis's years each column is listed under."""
        return slice(None) if self.is_yearly else self.inputs.years_of(self.measure) - self.inputs.years[0]

    # How it is reported

    @property
    def takes_share(self) -> bool:
        """Whether the analysis's share reported multiplies it."""
        return self.settings.reported

    @cached_property
    def _completeness(self) -> np.ndarray | None:
        """By year, the share of cases that missing reports and untested patients leave, if the data give either."""
        known = self.inputs.observed(REPORTING_RATE) or self.inputs.observed(PRESUMED)
        return completeness(self.inputs) if known and self.measure == CASES and self.settings.reported else None

    @property
    def reporting(self) -> Reporting | None:
        """Its own account of how counts stand to episodes, in place of the share reported."""
        return None

    @property
    def is_estimate(self) -> bool:
        """Whether its values come from another model, and are no data."""
        return self.measure.startswith(ESTIMATED)

    # Its part in the statistical model

    def unknowns(self) -> list[SeriesUnknown]:
        """The parameters that it adds to the fit."""
        measure, settings = self.measure, self.settings
        unknowns = [SeriesUnknown(f"{measure}_noise", settings.noise, f"scatter of {self.words} about the model")]
        if settings.bias:
            unknowns.append(SeriesUnknown(f"{measure}_bias", settings.bias, f"{self.words} over the true number"))
        return unknowns

    def modelled(self, values: dict[str, Any], run: PlaceRun, periods: slice) -> np.ndarray:
        """The model's value in each column, before any is missed. `periods` are this series' own among the run's."""
        settings = self.settings
        if not self.is_yearly:
            mean = run.surveyed[str(settings.observable)][:, periods]
        elif settings.observable:
            mean = run.observables[settings.observable]
        else:
            mean = run.flows[settings.flow] if settings.flow else run.stocks[str(settings.compartment)]
        return mean * by_walker(values[f"{self.measure}_bias"]) if settings.bias else mean

    def expected(self, values: dict[str, Any], run: PlaceRun, periods: slice, shares: np.ndarray | None) -> Expected:
        """What its likelihood needs from a run. `shares` are those reported by year, where any series takes them."""
        mean = self.modelled(values, run, periods)
        if self.takes_share and shares is not None:
            mean = mean * shares[:, self._year_columns]
        if self._completeness is not None:
            mean = mean * self._completeness[self._year_columns]
        return Expected(mean, by_walker(values[f"{self.measure}_noise"]))

    @cached_property
    def likelihood(self) -> Likelihood:
        observed = self.inputs.values_of(self.measure)
        if self.settings.family in FAMILIES:
            return IndependentLikelihood(observed, FAMILIES[self.settings.family])
        sizes = [effective_size(row) for row in self.inputs.rows_of(self.measure)]
        return IndependentLikelihood(observed, BetaBinomial(np.array(sizes)))

    def simulate_with_effort(self, expected: Expected, effort: np.ndarray, random: np.random.Generator) -> Arrays:
        """New data by measure, where each year's `effort` of finding cases multiplies what is reported."""
        mean = expected.mean * (effort[self._year_columns] if self.settings.reported else 1)
        return {self.measure: self.likelihood.simulate(replace(expected, mean=mean), random)}

    def traits(self) -> list[SeriesTraits]:
        """What its way of being reported may have in common with other places of one health system."""
        return []

    # Its summaries and wording

    def yearly(self, _draws: SeriesDraws) -> Arrays:
        """Its own results for yearly.csv and summary.json, as (draws, years)."""
        return {}

    def bad_years(self, _draws: SeriesDraws) -> list[int] | None:
        """The years that its likelihood set aside as outliers, or None if it sets none aside."""
        return None

    @property
    def years_covered(self) -> str:
        """The first and last year with a value, in words."""
        rows = self.inputs.observed(self.measure)
        return " to ".join(map(str, dict.fromkeys([rows[0].year, rows[-1].year])))

    def describe(self) -> str:
        """Its data in a few words, as in "From reported cases (2015 to 2022)"."""
        if self.is_estimate:
            subject = self.measure.removeprefix(ESTIMATED).replace("_", " ")
            return f"others’ modelled estimates of {subject} ({self.years_covered})"
        return f"reported {self.words} ({self.years_covered})"

    def equations(self) -> list[str]:
        """Its likelihood, as lines of the page's statistical model."""
        measure, settings = self.measure, self.settings
        if settings.observable:
            truth = f"the mean of {settings.observable} over the {'year' if self.is_yearly else 'months of fieldwork'}"
        else:
            truth = f"the year's total of {settings.flow}" if settings.flow else f"{settings.compartment} at mid-year"
        factors = ["reporting(t)"] * self.takes_share + [f"{measure}_bias"] * bool(settings.bias) + [truth]
        distribution = DISTRIBUTIONS[settings.family].format(noise=f"{measure}_noise")
        return [f"{measure} ~ {distribution}", f"  μ = {' × '.join(factors)}", *self._completeness_equation()]

    def _completeness_equation(self) -> list[str]:
        if self._completeness is None:
            return []
        return ["  times the share of reports received × cases / (cases + positivity × presumed cases)"]
