import csv
import json
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from conftest import ROOT, edit_config, run_stages
from scipy.integrate import solve_ivp

from malariafit.base.errors import UserError
from malariafit.base.settings import read_yaml, validate
from malariafit.base.units import YEAR
from malariafit.dynamics.place import Place
from malariafit.inference.fit import Fit
from malariafit.inference.problem import Problem
from malariafit.inference.summaries.prediction import extended_to
from malariafit.interventions import outcomes
from malariafit.interventions.effort import effort, needed
from malariafit.interventions.elimination import chances_by_importation
from malariafit.interventions.future import Future
from malariafit.interventions.intervention import Intervention, changed_values
from malariafit.interventions.projection import project
from malariafit.interventions.scenarios import BASELINE, Lever, Plan, SobolSettings
from malariafit.interventions.sensitivity import sobol_indices
from malariafit.models.loading import load_model
from malariafit.solvers.runge_kutta import STEP_FACTOR, Solver
from malariafit.study.job import Job
from malariafit.study.stored.stored_fit import stored_fit

SCENARIOS = "configs/scenarios.yaml"
SHIPPED = validate(Plan, read_yaml(ROOT / SCENARIOS), SCENARIOS)


def plan_of(years=4, **interventions):
    """One scenario for each intervention."""
    scenarios = {name: {"interventions": [name]} for name in interventions}
    given = {"years": years, "elimination_cases_per_1000": 0.01, "interventions": interventions}
    return validate(Plan, given | {"scenarios": scenarios}, SCENARIOS)


def with_stride(fit, stride):
    """The same draws, as if the sampler had refined its steps to this factor."""
    return Fit(fit.problem, replace(fit.sample, diagnostics=fit.sample.diagnostics | {"stride": stride}))


def step_factors_of(work):
    """The step factor of each Runge-Kutta solve that `work` makes."""
    with mock.patch.object(Solver, "solve", autospec=True, side_effect=Solver.solve) as solve:
        work()
    return np.array([call.args[4] for call in solve.call_args_list])


@pytest.fixture(scope="module")
def fit(_fitted):
    return stored_fit(Job(_fitted, "project", "accra_reporting"))


@pytest.fixture(scope="module")
def future(fit):
    return Future.after(fit, 24)


def test_a_scenario_with_no_effect_averts_exactly_zero_cases(future):
    plan = plan_of(
        unit={"start": 0.3, "ramp": 1, "times": {"biting": 1}},
        nobody={"coverage": 0, "end": 2, "to": {"recovery": 1}},
        nets={"times": {"biting": 0.9}},
    )
    outcomes = project(future, plan, 2012).outcomes
    for name in ("unit", "nobody"):
        assert not outcomes[name].averted["cases"].any()
        assert not outcomes[name].averted["deaths"].any()
    assert (outcomes["nets"].averted["cases"] > 0).all()


def test_halving_the_biting_rate_halves_the_fitted_r0(fit):
    future = Future.after(fit, len(fit.sample.flat))
    assert future.r0({}) == pytest.approx(fit.r0[:, -1], rel=1e-6)
    few = Future.after(fit, 24)
    outcomes = project(few, plan_of(half={"start": 1, "end": 3, "times": {"biting": 0.5}}), 2012).outcomes
    assert outcomes["half"].r0 / outcomes[BASELINE].r0 == pytest.approx(np.tile([1, 0.5, 0.5, 1], (24, 1)))
    assert outcomes["half"].r0_under_control == pytest.approx(few.r0({}) / 2)


def test_no_change_continues_the_fit(fit):
    problem, values = fit.problem, fit.problem.prior.values(fit.sample.flat[[0, -1]])
    population = np.array(fit.inputs.population)
    longer = [*population, *population[-1] * (population[-1] / population[-2]) ** np.arange(1, 5)]
    incidence = problem.first_incidence * values["starting_incidence"] / problem.reporting_by_year(values)[:, 0]
    place = Place(fit.inputs.model, problem.place.flows, np.array(longer), knots=np.zeros(1))
    whole = place.run(values, np.log(values["r0_knot_1"])[:, None], incidence, step_factor=None)
    two = Future.after(fit, 2)
    projection = project(two, plan_of(), 2012)
    counts = projection.outcomes[BASELINE].counts
    assert counts["cases"] == pytest.approx(whole.flows["onset"][:, -4:], rel=1e-5)
    assert counts["deaths"] == pytest.approx(whole.flows["malaria_deaths"][:, -4:], rel=1e-5)
    assert projection.past_cases == pytest.approx(whole.flows["onset"][:, :-4], rel=1e-5)
    assert projection.past_years.tolist() == fit.inputs.years
    assert projection.population_growth == pytest.approx(longer[-1] / population[-1])
    change = outcomes.headline(projection, BASELINE)["change_from_today"]["median"]
    assert change == pytest.approx(np.mean(whole.flows["onset"][:, -1] / whole.flows["onset"][:, -5]), rel=1e-5)
    assert two.population(4) == pytest.approx(longer[-4:], rel=1e-5)


def test_scenarios_elimination_and_sensitivity_shorten_their_steps_as_the_sampler_did(fit):
    plan = plan_of(2, stopped={"to": {"biting": 0}})
    plan = plan.model_copy(update={"sensitivity": SobolSettings(samples=64)})

    def project_all(stride):
        future = Future.after(with_stride(fit, stride), 4)
        chances_by_importation(future, project(future, plan, 2012))
        sobol_indices(future, plan, seed=1)

    usual = step_factors_of(lambda: project_all(STEP_FACTOR))
    refined = step_factors_of(lambda: project_all(STEP_FACTOR / 8))
    assert (usual.max(), refined.max()) == (STEP_FACTOR, STEP_FACTOR / 8)
    assert set(refined) == {STEP_FACTOR / 8, STEP_FACTOR / 32}


def test_predictions_and_scenarios_both_keep_the_last_rate_of_growth(fit):
    level_then_rising = [4e6] * (len(fit.inputs.years) - 1) + [4.4e6]
    inputs = fit.inputs.model_copy(update={"population": level_then_rising})
    predicted = extended_to(inputs, inputs.years[-1] + 3).population[-3:]
    projected = Future.after(Fit(Problem(inputs), fit.sample), 2).population(3)
    assert predicted == pytest.approx([4.84e6, 5.324e6, 5.8564e6], rel=1e-12)
    assert projected.tolist() == predicted


def test_a_ramp_of_spraying_matches_equations_written_out_with_fixed_recruitment(future):
    p = {name: values[0] for name, values in future.fitted.items()}
    earlier, last = future.place.timeline.population[-2:]
    growth, start = np.log(last / earlier) / YEAR, [values[0] for values in future.state.values()]

    def change(time, state):
        s, e, i, r, sv, ev, iv, population, scale, _ = state
        death = p["mosquito_death"] * (1 + 0.8 * 0.5 * np.clip(time / YEAR - 0.5, 0, 1) * (time < 2.5 * YEAR))
        people, natural = s + e + i + r, p["human_death"]
        bitten = p["biting"] * p["mosquito_to_human"] * iv * s / people
        fed = p["biting"] * p["human_to_mosquito"] * i * sv / people
        births = natural * people + p["malaria_death"] * i + growth * population
        onset, ripened = p["human_progression"] * e, p["mosquito_progression"] * ev
        return [
            births - bitten + p["immunity_loss"] * r - natural * s,
            bitten - onset - natural * e,
            onset - (p["recovery"] + p["malaria_death"] + natural) * i,
            p["recovery"] * i - (p["immunity_loss"] + natural) * r,
            (p["mosquito_death"] + growth) * scale * population - fed - death * sv,
            fed - ripened - death * ev,
            ripened - death * iv,
            growth * population,
            0,
            onset,
        ]

    truth = solve_ivp(change, [0, 4 * YEAR], [*start, 0], "LSODA", np.arange(5) * YEAR, rtol=1e-9).y[-1]
    spraying = {"start": 0.5, "ramp": 1, "end": 2.5, "coverage": 0.8, "times": {"mosquito_death": 1.5}}
    projection = project(future, plan_of(spraying=spraying), 2012)
    # The ramp is a staircase here and a straight line there.
    assert projection.outcomes["spraying"].counts["cases"][0] == pytest.approx(np.diff(truth), rel=5e-3)
    assert projection.solver_error < 1e-5
    latency, death = future.fitted["mosquito_progression"], future.fitted["mosquito_death"]
    fewer_and_shorter_lived = (latency + death) / (latency + 1.4 * death) / 1.4**2
    expected = future.r0({}) * np.sqrt(fewer_and_shorter_lived)
    assert projection.outcomes["spraying"].r0_under_control == pytest.approx(expected)


def test_overlapping_interventions_compound_whatever_their_order():
    parts = [Intervention(times={"a": 0.5}, end=2), Intervention(to={"a": 8}, start=1), Intervention(times={"a": 0.5})]
    for order in (parts, parts[::-1]):
        values = changed_values(order, {"a": np.array([4.0])}, np.array([0.5, 1.5, 2.5]))
        assert values["a"].tolist() == [[1, 2, 4]]


def test_elimination_has_a_year_or_is_not_within_the_horizon(future):
    projection = project(future, plan_of(nets={"start": 1, "to": {"biting": 0}}), 2012)
    never, soon = (outcomes.headline(projection, name)["elimination_year"] for name in (BASELINE, "nets"))
    assert (never["median"], never["probability"]) == ("not within the horizon", 0)
    assert (soon["q025"], soon["q975"], soon["probability"]) == (2014, 2014, 1)


def test_the_chance_of_elimination_ends_where_imported_cases_alone_pass_the_threshold(future):
    """With no biting, nearly every imported infection is a case, and the threshold is 0.1 in 10,000."""
    plan = plan_of(stopped={"to": {"biting": 0}}).model_copy(update={"imported_per_10000": [0.105, 0.095]})
    chances = chances_by_importation(future, project(future, plan, 2012))
    assert [(each.scenario, each.per_10000, each.probability) for each in chances] == [
        *[(BASELINE, rate, 0) for rate in (0, 0.095, 0.105)],
        *[("stopped", 0, 1), ("stopped", 0.095, 1), ("stopped", 0.105, 0)],
    ]


def test_a_size_that_is_a_prior_gives_its_quantiles_and_the_same_draws_in_every_scenario(future):
    uncertain = {"times": {"biting": {"prior": "uniform", "lower": 0.4, "upper": 0.8}}}
    by_scenario = project(future, plan_of(2, lasting=uncertain, brief=uncertain | {"end": 1}), 2012).outcomes
    left = by_scenario["lasting"].r0_under_control / future.r0({})
    assert np.sort(left) == pytest.approx(0.4 + 0.4 * (np.arange(24) + 0.5) / 24)
    assert (np.diff(left) < 0).any()
    assert (by_scenario["brief"].counts["cases"][:, 0] == by_scenario["lasting"].counts["cases"][:, 0]).all()


def test_the_effort_needed_matches_its_closed_forms(future):
    efforts, r0, p = effort(future, SHIPPED), future.r0({}), future.fitted
    assert (r0 > 1).all()
    assert efforts.needed["biting_cut"] == pytest.approx(1 - 1 / r0)
    other_exits = p["human_death"] + p["malaria_death"]
    assert efforts.needed["treatment_rate"] == pytest.approx((p["recovery"] + other_exits) * r0**2 - other_exits)
    assert efforts.needed["vaccination_rate"] == pytest.approx((p["human_death"] + p["immunity_loss"]) * (r0**2 - 1))
    cuts, rates = efforts.axes["biting_cut"][None, :, None], efforts.axes["treatment_rate"][:, None, None]
    both = r0 * (1 - cuts) * np.sqrt((p["recovery"] + other_exits) / (np.maximum(rates, p["recovery"]) + other_exits))
    assert efforts.chance == pytest.approx((both < 1).mean(axis=2))


def test_the_vaccination_rate_is_kareem_and_wilsons():
    model = load_model("sirs_si_vaccination")
    p, scales = model.values, np.array([0.5, 3, 6, 1e6])
    fitted = {name: np.full(4, value) for name, value in p.items() if name != "mosquitoes_per_human"}
    place = Place(model, ["onset"], np.array([1e6, 1e6]), knots=np.zeros(1))
    future = Future(place, fitted, {"population": np.full(4, 1e6), "mosquitoes_per_human": scales})
    # Their R0 is a²bmc (λ_h + γ) / ((λ_h + γ + α) Q_T λ_v), which is the square of the spectral radius.
    theirs = p["biting"] ** 2 * p["mosquito_to_human"] * p["human_to_mosquito"] * scales
    theirs /= (p["recovery"] + p["human_birth"] + p["malaria_death"]) * p["mosquito_death"]
    rates = (p["human_birth"] + p["immunity_loss"]) * (theirs - 1)
    needed_rates = needed(future, Lever.model_validate({"parameter": "vaccination", "change": "raise"}))
    assert rates[0] < 0 and rates[3] > 1
    assert needed_rates == pytest.approx([0, rates[1], rates[2], np.inf])


def test_sobol_indices_of_r0_follow_its_elasticities_over_narrow_ranges(future):
    plan = plan_of(years=2).model_copy(update={"sensitivity": SHIPPED.sensitivity.model_copy(update={"spread": 0.01})})
    sobol = sobol_indices(future, plan, seed=1)
    latency, death = (np.median(future.fitted[name]) for name in ("mosquito_progression", "mosquito_death"))
    lost = death / (latency + death) / 2
    halves = dict.fromkeys(["mosquito_to_human", "human_to_mosquito", "mosquitoes_per_human", "recovery"], 0.5)
    elasticities = halves | {"biting": 1, "mosquito_death": 0.5 + lost, "mosquito_progression": lost}
    total = sum(value**2 for value in elasticities.values())
    for name, indices in sobol["indices"]["r0"].items():
        assert indices["total"] == pytest.approx(elasticities.get(name, 0) ** 2 / total, abs=0.02)
    assert sobol["not_varied"] == ["vaccination", "imported"]
    assert sobol["ranges"]["biting"] == pytest.approx([0.396, 0.404])
    assert max(sobol["indices"]["cases"], key=lambda name: sobol["indices"]["cases"][name]["total"]) == "biting"


def test_a_solver_that_strays_from_scipy_is_reported(fit, future):
    class Straying(Future):
        def solve(self, *arguments):
            return {name: 1.001 * values for name, values in super().solve(*arguments).items()}

    broken = Straying(future.place, future.fitted, future.state, future.past)
    warnings = outcomes.warnings_about(fit, broken, project(broken, plan_of(), 2012), {"solver_error": 0})
    assert any("differ from the reference solution by 1.0e-03" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("intervention", "message"),
    [
        ({"coverage": 80, "times": {"biting": 0.5}}, "coverage: 80 is not a share"),
        ({"coverage": -0.1, "times": {"biting": 0.5}}, "coverage: -0.1 is not a share"),
        ({"start": 2025, "times": {"biting": 0.5}}, "start: 2025 .* not calendar years"),
        ({"end": 2030, "times": {"biting": 0.5}}, "end: 2030 .* not calendar years"),
        ({"start": 2, "end": 1, "times": {"biting": 0.5}}, "end must be after start"),
        ({"start": 1}, "has no effect"),
        ({"add": {"biting": {"prior": "lognormal", "median": 1}}}, "takes median and spread"),
        ({"add": {"biting": {"prior": "normal", "mean": 0, "spread": 1}}}, "but it must be at least 0"),
        ({"add": {"biting": -1}}, "takes biting to -0.6, but it must be at least 0"),
        ({"times": {"human_to_mosquito": 3}}, "must be from 0 to 1"),
        ({"times": {"mosquito_recruitment": 0.5}}, "sets it from the population"),
        ({"to": {"mosquito_death": 0}}, "no finite R0"),
        ({"to": {"recovery": 1e9}}, r"nets: the equations could not be solved for \d+ of 24 draws"),
    ],
)
def test_an_impossible_intervention_is_refused_with_its_cause(future, intervention, message):
    with pytest.raises(UserError, match=message):
        project(future, plan_of(nets=intervention), 2012)


def test_a_parameter_that_no_model_has_is_a_config_error(fitted_study):
    edit_config(fitted_study, {"interventions": {"spraying": {"times": {"bitting": 0.5}}}}, SCENARIOS)
    with pytest.raises(UserError, match=r"interventions\.spraying: no model has a parameter 'bitting'.*'biting'"):
        run_stages(fitted_study, "accra", "project")
    assert not (fitted_study / "outputs/accra/scenarios.csv").exists()


def test_the_stage_reports_every_shipped_scenario_and_an_edit_refits_nothing(fitted_study):
    edit_config(fitted_study, {"draws": 32, "years": 5, "sensitivity": {"samples": 64}}, SCENARIOS)
    run_stages(fitted_study, "accra", "project")
    folder = fitted_study / "outputs/accra"
    summary = json.loads((folder / "projection.json").read_bytes())
    assert list(summary["scenarios"]) == [BASELINE, *SHIPPED.scenarios]
    assert summary["scenarios"]["prevention"]["reason"] == "seirs_sei has no prevention"
    assert summary["scenarios"]["spraying"]["reason"] == "it is not meant for seirs_sei"
    assert [summary["scenarios"][name]["size_assumed"] for name in ("treatment", "vaccination")] == [False, True]
    assert any("easier than it is" in warning for warning in summary["warnings"])
    assert [(folder / name).read_bytes()[1:4] for name in summary["figures"]] == [b"PNG"] * len(summary["figures"])
    assert {"projection_figures/future.png", "projection_figures/sobol.png"} <= set(summary["figures"])
    rows = list(csv.DictReader((folder / "scenarios.csv").read_text("utf-8").splitlines()))
    assert {row["scenario"] for row in rows} == set(summary["scenarios"])
    assert {row["year"] for row in rows} == {"", "2012", "2013", "2014", "2015", "2016"}
    edit_config(fitted_study, {"years": 6}, SCENARIOS)
    stale = [name for name in ("ingest", "fit", "sample", "project") if Job(fitted_study, name, "accra").problems()]
    assert stale == ["project"]
