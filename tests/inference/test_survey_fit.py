"""The fit of a stratified model to counts and surveys, and the checks from outside."""

import contextlib
import json
from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT, copy_study, edit_config, run_stages
from scipy import integrate, special, stats

from malariafit.base.errors import UserError
from malariafit.base.units import YEAR
from malariafit.checks.known_truths import simulate_truth
from malariafit.checks.refitting import COLD, refit
from malariafit.inference.problem import Problem
from malariafit.inference.series.families import BetaBinomial
from malariafit.inference.series.surveys import effective_size, interval_of, months_of
from malariafit.reader.observation import Observation, Value
from malariafit.study.job import ANALYSES, Job
from malariafit.study.stages.alternatives_stage import _alternatives
from malariafit.study.stages.ingest_stage import prepare

BRIEF = {"walkers": 16, "warm_up": 48, "most_steps": 32, "starts": 2}
SURVEYS = """year,first_month,last_month,prevalence_percent,examined
2019,2019-09,2019-11,30,900
2022,2022-10,2023-01,20,900
"""


def prepared(study, entry):
    return prepare(Job(study, "ingest", "mine"), "mine", entry, "mine")


def shipped(name, **changes):
    job = Job(ROOT, "ingest", name)
    return prepare(job, name, job.settings(ANALYSES, "analyses", name) | changes, name)[0]


def own_place(study, **tables):
    (study / "data/mine").mkdir()
    for name, text in tables.items():
        (study / f"data/mine/{name}.csv").write_text(text)
    return {"place": "Mine", "data": "data/mine", "model": "griffin", "observed": ["prevalence"]}


def survey(share, low=None, high=None, examined=None, first=None, last=None):
    return Observation.of_survey(2022, Value(share, low, high), first and (first, last), examined, "slide", "")


def test_a_survey_is_worth_the_sample_that_gives_its_interval():
    assert effective_size(survey(0.112, 0.06, 0.164, 204)) == pytest.approx(0.112 * 0.888 * (1.96 / 0.052) ** 2, 1e-4)
    assert effective_size(survey(0.02, 0, 0.044, 202)) == pytest.approx(0.02 * 0.98 * (1.96 / 0.024) ** 2, 1e-4)
    assert effective_size(survey(0.267, examined=2688)) == pytest.approx(960)
    assert effective_size(survey(0.275)) == 500
    assert interval_of(survey(0.2)) == pytest.approx(stats.binomtest(100, 500).proportion_ci(method="wilson"))


def test_fieldwork_may_run_into_the_next_year():
    assert months_of(survey(0.1, first="2022-10", last="2023-01"), 2022) == (9, 13)


def test_the_beta_binomial_is_scipys_and_has_the_scatter_asked_for():
    mean, noise, counts = 0.2, np.array(0.15), np.arange(301)
    size = 1 / (noise**2 * mean * (1 - mean))
    found = BetaBinomial(np.array(300.0)).log_density(counts / 300, mean, noise)
    assert found == pytest.approx(stats.betabinom.logpmf(counts, 300, mean * size, (1 - mean) * size))
    shares = BetaBinomial(np.array(1e9)).draw(np.full(20_000, mean), noise, np.random.default_rng(1))
    assert special.logit(shares).std() == pytest.approx(0.15, rel=0.03)


def test_the_papers_defaults_stay_out_of_a_model_with_its_own(study):
    edit_config(study, {"defaults": {"parameters": {"treated": 0.7}, "series": {"cases": {"noise": {"median": 0.5}}}}})
    entry = {"place": "Ghana", "data": "data/ghana", "model": "griffin", "observed": ["cases", "prevalence"]}
    inputs, _ = prepared(study, entry | {"learnt_priors": False})
    fixed = Problem(inputs).prior.fixed
    assert (fixed["biting"], fixed["mosquito_death"], fixed["treated"]) == pytest.approx((0.92 / 3, 0.132, 0.7))
    assert (inputs.analysis.r0.first.median, inputs.analysis.series["cases"].noise.median) == (4, 0.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {"net_use": {"prior": "uniform", "lower": 0, "upper": 1}}}, "give a number"),
        ({"parameters": {"mosquitoes_per_human": 3}}, "set from R0"),
        ({"model": "seirs_sei"}, "A survey needs a model that has that observable"),
        ({"start": {"series": "prevalence", "factor": 1}}, "starts at its equilibrium"),
    ],
)
def test_an_entry_that_cannot_be_fitted_is_refused(study, changes, message):
    with pytest.raises(UserError, match=message):
        prepared(study, own_place(study, surveys=SURVEYS) | changes)


def test_a_prevalence_with_no_unit_stops_the_run_with_the_readers_own_cause(study):
    with pytest.raises(UserError, match="prevalence_share"):
        prepared(study, own_place(study, surveys="year,prevalence\n2019,0.14\n2022,0.10\n"))


def test_missing_net_use_and_population_are_warned_of(study):
    inputs, warnings = prepared(study, own_place(study, surveys=SURVEYS) | {"learnt_priors": False})
    assert any("holds no net use, so it is taken as 0" in warning for warning in warnings)
    assert any("per 100,000 people" in warning for warning in warnings)
    assert inputs.name == "mine"
    problem = Problem(inputs)
    values = problem.prior.values(np.zeros((1, len(problem.prior.names))))
    assert problem.r0_by_year(values) == pytest.approx(4)


def test_a_survey_is_compared_with_its_own_months_and_counts_with_the_years_episodes():
    """Against one long solve in daily steps, averaged by SciPy's trapezium rule."""
    problem = Problem(shipped("accra_surveys"))
    values = problem.prior.values(np.random.default_rng(2).standard_normal((2, len(problem.prior.names))))
    place, years = problem.place, np.linspace(0, 24, 24 * 360 + 1)
    knots = np.log([values[name] for name in problem.unknowns["r0"].names]).T
    r0 = np.exp([np.interp(years, problem.unknowns["r0"].times, row) for row in knots])
    net_use = np.interp(years, [3.5, 10.5, 14.5, 16.5, 19.5, 22.5], [0.012, 0.107, 0.158, 0.183, 0.19, 0.199])
    schedule = {"mosquitoes_per_human": place.scale_for(values, r0.T).T, "net_use": net_use}
    start = place.at_unit_scale(values) | {name: np.asarray(course)[..., 0] for name, course in schedule.items()}
    state = place.dynamics.engine.settle(place.dynamics.engine.initial(start), start)[1]
    path = place.dynamics.engine.solve(state, start, YEAR / 360, np.ones(24 * 360, int), schedule).ends

    def mean(name, first_month, months):
        return integrate.trapezoid(path[name][:, 30 * first_month : 30 * (first_month + months) + 1]) / (30 * months)

    means = problem.predict(values, 0.15).means
    assert means["prevalence"][:, 16] == pytest.approx(mean("prevalence", 16 * 12 + 9, 2), rel=1e-3)
    assert means["prevalence"][:, 22] == pytest.approx(mean("prevalence", 22 * 12 + 9, 4), rel=1e-3)
    assert means["cases"][:, 10] == pytest.approx(mean("episodes", 120, 12) * 4_010_054, rel=1e-3)


def test_fieldwork_past_the_last_year_is_solved_as_if_the_run_went_on():
    short, long = (Problem(shipped("ghana_surveys", last_year=year)) for year in (2022, 2023))
    values = short.prior.values(np.random.default_rng(4).standard_normal((2, len(short.prior.names))))
    found, expected = (problem.predict(values, 0.9).means["prevalence"][:, 2022 - 2004] for problem in (short, long))
    assert found == pytest.approx(expected, rel=1e-9)


def test_single_precision_barely_moves_the_density_and_gives_way_where_it_overflows():
    problem = Problem(shipped("accra_surveys"))
    scores = 0.3 * problem.prior.draw(32, np.random.default_rng(5))
    posterior = problem.posterior()
    assert 0 < np.abs(posterior.quick.log_density(scores) - posterior.log_density(scores)).max() < 0.01
    values = problem.prior.values(scores[:2])
    values["r0_knot_1"] = np.array([4, 1e25])
    with np.errstate(over="ignore"):
        quick, exact = (problem.predict(values, 1, quick) for quick in (True, False))
    assert not exact.failed.any()
    np.testing.assert_array_equal(quick.means["cases"], exact.means["cases"])


def test_deaths_are_refused_by_a_model_in_which_nobody_dies_of_malaria():
    with pytest.raises(UserError, match=r"nobody dies of malaria in griffin.*Take deaths out"):
        shipped("accra_surveys", observed=["cases", "deaths"])


def test_r0_with_nets_follows_the_closed_form():
    """Nets leave the humans' part alone, so R0² changes by the square of biting, survival and the square of life."""
    problem = Problem(shipped("ghana_surveys"))
    values = problem.prior.values(np.random.default_rng(3).standard_normal((3, len(problem.prior.names))))
    covered = values["net_effectiveness"] * 0.417 * 0.85  # in 2016
    on_people, repelled, survival = 1 - covered * 0.7, 0.92 * covered * 0.5, np.exp(-0.132 * 0.69)
    fed, feeding = 0.08 + 0.92 * on_people, 1 / (0.69 / (1 - repelled) + 2.31)
    death = -feeding * np.log(fed * survival / (1 - repelled * survival) * np.exp(-0.132 * 2.31))
    ratio = (3 * feeding * on_people / fed * 0.132 / death) ** 2 * np.exp(-10 * (death - 0.132))
    found = problem.r0_by_year(values) / problem.walk_by_year(values)
    assert found[:, 12] ** 2 == pytest.approx(ratio, rel=1e-8)


@pytest.mark.parametrize("truth", ["steady_low", "falling_high"])
def test_a_known_r0_is_recovered_from_counts_and_surveys(truth):
    assumed = {"biting_variance": 1.67, "infectiousness_score": 0, "illness_score": 0}  # which data cannot narrow
    simulated, r0 = simulate_truth(
        shipped("ghana_surveys", first_year=2016, last_year=2022, parameters=assumed), truth, 0
    )
    problem = Problem(simulated)
    draws = problem.quantities(refit(problem, "test", cold=replace(COLD, walkers=16, warm_up=80, most_steps=64)).flat)
    low, high = np.quantile(draws["r0_2019"], [0.005, 0.995])
    assert low < r0[2019] < high < 1.8 * low


def test_even_biting_is_an_alternative_unless_the_analysis_already_assumes_it(study):
    entry = own_place(study, surveys=SURVEYS)
    for changes, expected in (({}, ["even_biting"]), ({"parameters": {"biting_variance": 0}}, [])):
        edit_config(study, {"analyses": {"mine": entry | changes}}, keep=["mine"])
        found = _alternatives(Job(study, "alternatives", "mine"), prepared(study, entry | changes)[0])
        assert [each.name for each in found] == expected


def test_one_survey_alone_runs_through_every_stage(study):
    entry = own_place(study, surveys="year,prevalence_percent,examined\n2022,25.6,3000\n")
    edit_config(study, {"analyses": {"mine": entry | {"sampling": BRIEF}}}, keep=["mine"])
    run_stages(study, "mine", "ingest", "series", "fit", "sample", "report", "check", "backtest", "outside", "project")
    summary = json.loads((study / "outputs/mine/summary.json").read_text())
    checks = json.loads((study / "outputs/mine/checks.json").read_text())["findings"]
    assert "autocorrelation" not in [each["check"] for each in checks]
    # At equilibrium, that prevalence goes with an EIR of 10 and an R0 squared of 33.
    assert summary["r0_squared"]["2022"]["q025"] < 33 < summary["r0_squared"]["2022"]["q975"]
    assert summary["observables"]["eir"]["2022"]["median"] == pytest.approx(10, rel=0.35)


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    """A place with steady prevalence but for one wild survey, and estimates far below the model's."""
    study = copy_study(tmp_path_factory.mktemp("surveyed"))
    rows = "".join(f"{year},{60 if year == 2021 else 20},9000\n" for year in range(2019, 2024))
    entry = own_place(
        study,
        surveys="year,prevalence_percent,examined\n" + rows,
        population="year,population\n2019,1000000\n2023,1000000\n",
        estimates="year,estimated_cases,estimated_low,estimated_high\n2019,1000,900,1100\n2020,450000,1000,900000\n",
    )
    steady = {"r0": {"knots": 1}, "sampling": BRIEF, "parameters": {"treated": 0.4}}
    edit_config(study, {"analyses": {"mine": entry | steady}}, keep=["mine"])
    with contextlib.chdir(study):
        run_stages(study, "mine", "ingest", "fit", "sample", "outside")
    return json.loads((study / "outputs/mine/outside.json").read_text())


def test_a_wild_survey_is_missed_by_the_fit_without_it(surveyed):
    wild = next(row for row in surveyed["surveys"] if row["year"] == 2021)
    assert wild["without_it"]["prevalence"]["median"] == pytest.approx(0.2, abs=0.02)
    found = {each["check"]: each for each in surveyed["findings"]}["surveys_left_out"]
    assert not found["passed"]
    assert "misses the survey of 2021." in found["sentence"]


def test_estimates_and_trials_stand_beside_the_fit(surveyed):
    assert [row["apart"] for row in surveyed["estimates"]] == [True, False]
    assert len(surveyed["trials"]) == 10 and all(0 < trial["model"]["median"] < 1 for trial in surveyed["trials"])


def test_the_papers_model_fails_against_the_surveys(fitted_study):
    run_stages(fitted_study, "accra", "outside")
    found = json.loads((fitted_study / "outputs/accra/outside.json").read_text())
    (row,) = found["surveys"]
    assert (row["year"], row["model_year"], row["observed"], found["contradicts_surveys"]) == (2014, 2011, 0.112, True)
    assert not found["findings"][0]["passed"]
