"""A new kind of series takes one class and one entry in the list of kinds."""

import calendar
import datetime
import subprocess
import sys

import numpy as np
import pytest
from conftest import ROOT
from scipy import stats

from malariafit.checks.backtests import origins
from malariafit.checks.predictive import posterior_predictive
from malariafit.inference.analysis import SeriesSettings
from malariafit.inference.fit import Fit
from malariafit.inference.inputs import Inputs
from malariafit.inference.priors import Prior
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.samples import Sample
from malariafit.inference.series import kinds
from malariafit.inference.series.observed import ObservedSeries, by_walker
from malariafit.inference.series.reporting import SeriesUnknown
from malariafit.inference.summaries.summary import predictive_table, summarise
from malariafit.report.page.answers import basis
from malariafit.report.page.method import statistical_model
from malariafit.report.page.result import Result
from malariafit.tables.observations import Observation

MONTHLY, YEAR, NOISE = "monthly_admissions", 2019, 0.2


class MonthlyAdmissions(ObservedSeries):
    """A sampled share of each month's episodes is admitted to hospital."""

    is_yearly = False

    @classmethod
    def suits(cls, _analysis, measure):
        return measure == MONTHLY

    def unknowns(self):
        admitted = Prior(prior="lognormal", median=0.01, spread=0.5)
        return [*super().unknowns(), SeriesUnknown("admitted", admitted, "share of episodes admitted", "share")]

    def modelled(self, values, run, periods):
        people = np.array(self.inputs.population)[self.inputs.years_of(MONTHLY) - self.inputs.years[0]]
        person_years = people * np.diff(self.spans)[:, 0] / 12
        return super().modelled(values, run, periods) * person_years * by_walker(values["admitted"])

    def yearly(self, draws):
        years = self.inputs.years_of(MONTHLY)
        return {"admissions": draws.expected.mean @ (years[:, None] == self.inputs.years)}

    def describe(self):
        return f"{len(self.inputs.observed(MONTHLY))} months of admissions"


def month(number):
    start, end = datetime.date(YEAR, number, 1), datetime.date(YEAR, number, calendar.monthrange(YEAR, number)[1])
    return Observation(measure=MONTHLY, year=YEAR, start=start, end=end, value=9000 + number)


@pytest.fixture
def usual():
    return Inputs.read((ROOT / "outputs/ghana_surveys/inputs.json").read_bytes(), "inputs.json")


@pytest.fixture
def monthly(usual, monkeypatch):
    """With the new series first, so that the surveys' periods no longer start the run's."""
    monkeypatch.setattr(kinds, "KINDS", [MonthlyAdmissions, *kinds.KINDS])
    settings = SeriesSettings(observable="episodes", family="negative_binomial", noise=NOISE)
    series = {MONTHLY: settings} | usual.analysis.series
    analysis = usual.analysis.model_copy(update={"observed": list(series), "series": series})
    observations = [*usual.observations, *map(month, range(1, 13))]
    return usual.model_copy(update={"analysis": analysis, "observations": observations})


def test_a_new_kind_adds_its_own_term_over_its_own_spans_and_leaves_the_others(usual, monthly):
    before, after = (Problem(inputs).posterior() for inputs in (usual, monthly))
    assert set(after.prior.names) - set(before.prior.names) == {"admitted"}
    plain, wider = (each.predict(np.zeros((1, len(each.prior.names)))) for each in (before, after))
    for measure, mean in plain.means.items():
        assert wider.means[measure] == pytest.approx(mean, rel=0.01)
    months = wider.means[MONTHLY][0, monthly.years_of(MONTHLY) == YEAR]
    assert len(set(months)) == 12
    assert months.sum() == pytest.approx(0.01 * wider.means["cases"][0, monthly.years.index(YEAR)], rel=0.01)
    by_scipy = stats.nbinom.logpmf(9001 + np.arange(12), NOISE**-2, 1 / (1 + months * NOISE**2))
    assert after.pointwise(wider)[MONTHLY][0] == pytest.approx(by_scipy)


def test_a_new_kind_reaches_the_summary_the_checks_and_the_page(usual, monthly, monkeypatch):
    monkeypatch.setattr(Fit, "_fine_over_coarse", 1.0)  # which spares compiling the finer grid
    problem = Problem(monthly)
    scores = 0.1 * problem.prior.draw(64, np.random.default_rng(0)).reshape(4, 2, 8, -1)
    diagnostics = {"stride": 1.0, "converged": False, "r_hat_max": 2, "ess_min": 8, "steps": 8}
    fit = Fit(problem, Sample(scores, diagnostics))
    summary = summarise(fit)
    assert summary.by_year("admissions")[YEAR].median == pytest.approx(
        0.01 * summary.all_episodes[YEAR].median, rel=0.1
    )
    assert predictive_table(fit).query("measure == @MONTHLY")["observed"].count() == 12
    assert posterior_predictive(fit)[0][MONTHLY]["observations"] == 12
    assert origins(monthly) == origins(usual)
    page = Result("ghana", monthly, {}, {}, [])
    assert basis(page).startswith("From 12 months of admissions, ")
    assert statistical_model(page).startswith(f"{MONTHLY} ~ NegativeBinomial")


def test_asking_the_series_loads_no_compiler_sampler_or_plotting():
    code = (
        "import sys, pathlib, malariafit.report.page.caveats, malariafit.report.page.result as page;"
        "inputs = page.Inputs.read(pathlib.Path(sys.argv[1]).read_bytes(), '');"
        "print(page.reporting_of(inputs).name, *sys.modules, sep='\\n')"
    )
    command = [sys.executable, "-c", code, ROOT / "outputs/ghana_surveys/inputs.json"]
    name, *loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert name == "confirmed cases per episode"
    assert not {"numba", "emcee", "arviz", "scipy.stats", "matplotlib"} & set(loaded)
