import itertools
import json

import numpy as np
import pytest
from conftest import ROOT, edit_config, run_stages
from interventions.test_scenarios import step_factors_of, with_stride
from scipy.integrate import odeint
from scipy.optimize import minimize

from malariafit.base.errors import UserError
from malariafit.base.settings import read_yaml, validate
from malariafit.interventions.control import reference_problem, solve, solve_fitted, solve_reference
from malariafit.interventions.control_settings import ControlPlan
from malariafit.interventions.future import Future
from malariafit.interventions.sweep import sweep
from malariafit.models.declaration import Model
from malariafit.models.loading import load_model
from malariafit.solvers.runge_kutta import STEP_FACTOR
from malariafit.study.job import Job
from malariafit.study.running.answer import _control_not_converged
from malariafit.study.stored.stored_fit import stored_fit

CONTROL = "configs/control.yaml"
MODEL = load_model("seirs_si_control")
START = [23e6, 5e5, 4.35e6, 3.5e5, 3e5, 6e4]


def plan_with(**changes):
    return validate(ControlPlan, read_yaml(ROOT / CONTROL) | changes, CONTROL)


def appiah(state, u1, u2):
    """Eq. 91 with table 4, and the running cost of eq. 92."""
    s, e, i, r, sv, iv, _ = state
    death = 1 / (64 * 365)
    bites = 0.79276092 / (2367 / death + 3)
    bitten, fed, killing = 0.61844195 * bites * iv * s, 0.62695935 * bites * i * sv, 0.03 + 0.1 * u1
    return np.array(
        [
            2367 - bitten - (death + u1) * s + 0.001 * r,
            bitten - (death + 0.07142857) * e,
            0.07142857 * e - (death + u2 + 0.009) * i,
            u2 * i + u1 * s - (death + 0.001) * r,
            11007.697 - fed - killing * sv,
            fed - killing * iv,
            200_000 * (u1**2 + u2**2),
        ]
    )


def direct_objective(knots):
    """For (candidates, 2, knots) of controls that are linear between knots, by Runge-Kutta steps of a day."""
    weights = np.array([np.interp(np.arange(201) / 2, np.linspace(0, 100, 21), unit) for unit in np.eye(21)])
    controls, state = (knots @ weights).T, np.outer([*START, 0], np.ones(len(knots)))
    for now, middle, later in zip(controls[:-1:2], controls[1::2], controls[2::2], strict=True):
        first = appiah(state, *now)
        second = appiah(state + first / 2, *middle)
        third = appiah(state + second / 2, *middle)
        state = state + (first + 2 * second + 2 * third + appiah(state + third, *later)) / 6
    return state[2] + state[5] + state[6]


@pytest.fixture(scope="module")
def reference():
    return solve(reference_problem(plan_with(), MODEL), "reference")


def test_the_sweep_agrees_with_a_direct_optimisation_within_a_thousandth(reference):
    def value_and_slope(point):
        values = direct_objective((point + np.vstack([np.zeros(42), 1e-8 * np.eye(42)])).reshape(-1, 2, 21)) / 1e5
        return values[0], (values[1:] - values[0]) / 1e-8

    direct = minimize(value_and_slope, np.full(42, 0.1), jac=True, bounds=[(0, 0.5)] * 21 + [(0, 0.2)] * 21, tol=1e-7)
    assert reference.summary["converged"]
    assert reference.summary["objective"] == pytest.approx(direct.fun * 1e5, rel=1e-3)


def test_the_objectives_under_no_control_and_full_control_match_scipy(reference):
    for name, controls in (("no_control", (0, 0)), ("full_control", (0.5, 0.2))):
        end = odeint(lambda state, _, u=controls: appiah(state, *u), [*START, 0], [0, 100], rtol=1e-10)[-1]
        assert reference.summary[f"objective_{name}"] == pytest.approx(end[[2, 5, 6]].sum(), rel=1e-6)


def test_the_optimum_beats_every_constant_control_on_a_grid(reference):
    grid = np.array(list(itertools.product(np.linspace(0, 0.5, 51), np.linspace(0, 0.2, 41))))
    assert reference.summary["objective"] < direct_objective(np.repeat(grid[:, :, None], 21, axis=2)).min()


def assert_gradient_matches_finite_differences(problem, controls):
    gradient = problem.gradient(controls) * problem.durations
    for place in itertools.product(range(len(controls)), [0, 37, 200, 399]):
        step = np.zeros_like(controls)
        step[place] = 1e-4
        difference = (problem.objective(controls + step) - problem.objective(controls - step)).mean() / 2e-4
        assert gradient[place] == pytest.approx(difference, rel=1e-3)


def test_the_adjoint_gradient_agrees_with_finite_differences(reference):
    controls = np.random.default_rng(1).uniform(0.005, 0.03, (2, 400))
    assert_gradient_matches_finite_differences(reference.problem, controls)


def test_any_model_with_a_running_cost_gives_the_linear_quadratic_closed_form():
    """Minimising ∫(x² + u²)/2 with x' = -u from x = 1 gives u = sinh(T - t) / cosh(T), at a cost of tanh(T) / 2."""
    declared = {"compartments": {"x": 1}, "parameters": {"u": 0}, "flows": {"out": {"from": "x", "rate": "u"}}}
    plan = plan_with(
        controls={"u": {"upper": 5, "weight": 1}},
        terminal_cost=0,
        running_cost="x**2 / 2",
        duration=4,
        reference={"model": "any"},
    )
    problem = reference_problem(plan, validate(Model, declared, "model"))
    solution = sweep(problem)
    assert solution.converged
    assert solution.controls[0] == pytest.approx(np.sinh(4 - (np.arange(400) + 0.5) / 100) / np.cosh(4), abs=1e-3)
    assert problem.objective(solution.controls) == pytest.approx(np.tanh(4) / 2, rel=1e-4)


def test_one_schedule_for_a_fit_starts_from_each_draws_own_state(_fitted):
    fit = stored_fit(Job(_fitted, "control"), "accra")
    controls = {"vaccination": {"upper": 0.05, "weight": 4e5}, "recovery": {"upper": 0.4, "weight": 4e5}}
    settings = {"analysis": "accra", "draws": 16, "optimised_draws": 4}
    plan = plan_with(controls=controls, duration=365.25, fitted=settings)
    solved = solve_fitted(plan, plan.fitted, fit)
    unchanged, _ = Future.after(fit, 16).project(np.arange(2), {"same": {}})
    summary = solved.summary
    assert summary["converged"]
    assert summary["cases"]["no_change"]["median"] == pytest.approx(np.median(unchanged["same"]["onset"]), rel=1e-5)
    assert summary["objective"] < min(summary["objective_no_control"], summary["objective_full_control"])
    assert summary["cases"]["full_control"]["median"] < summary["cases"]["optimal"]["median"]


def test_the_control_of_a_fit_shortens_its_steps_as_the_sampler_did(_fitted):
    fit = stored_fit(Job(_fitted, "control"), "accra")
    controls = {"vaccination": {"upper": 0.05, "weight": 4e5}, "recovery": {"upper": 0.4, "weight": 4e5}}
    settings = {"analysis": "accra", "draws": 16, "optimised_draws": 1}
    plan = plan_with(controls=controls, duration=30, steps=10, most_sweeps=1, fitted=settings)
    usual = step_factors_of(lambda: solve_fitted(plan, plan.fitted, with_stride(fit, STEP_FACTOR)))
    refined = step_factors_of(lambda: solve_fitted(plan, plan.fitted, with_stride(fit, STEP_FACTOR / 8)))
    assert refined == pytest.approx(usual / 8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"controls": {"recovry": {"upper": 1, "weight": 1}}}, "no parameter 'recovry'.*'recovery'"),
        ({"controls": {"treatment_access": {"upper": 2, "weight": 1}}}, "must be from 0 to 1"),
        ({"controls": {"recovery": {"lower": 1, "upper": 0.5, "weight": 1}}}, "lower must be below upper"),
        ({"terminal_cost": "I_m"}, "terminal_cost: seirs_si_control has no 'I_m'"),
        ({"terminal_cost": "recovery * I_h"}, "depends on a control"),
    ],
)
def test_an_impossible_control_problem_is_refused_with_its_cause(changes, message):
    with pytest.raises(UserError, match=message):
        solve_reference(plan_with(**changes), MODEL)


def test_the_stage_states_a_skipped_analysis_and_a_sweep_that_has_not_converged(study):
    edit_config(study, {}, keep=["accra"])
    edit_config(study, {"most_sweeps": 2, "steps": 50}, CONTROL)
    run_stages(study, "", "control")
    summary = json.loads((study / "outputs/control.json").read_bytes())
    err = " ".join(summary["warnings"])
    assert "Optimal control has NOT converged for the reference" in _control_not_converged(Job(study, "control"))[0]
    assert summary["reference"]["converged"] is False
    assert "reference: the sweep has NOT converged" in err
    assert "has no analysis 'ghana_2017_vintage'" in summary["fitted"]["skipped"]
    assert summary["fitted"]["skipped"] in err
    access = [each["objective_no_control"] for each in summary["variations"]["treatment_access"].values()]
    assert access == [summary["reference"]["objective_no_control"]] * 3
    costs = [each["objective_full_control"] for each in summary["variations"]["cost_of_control"].values()]
    assert costs[3] - costs[0] == pytest.approx(400_000 * (0.5**2 + 0.2**2) / 2 * 100)
    assert [(study / "outputs" / name).read_bytes()[1:4] for name in summary["figures"]] == [b"PNG"] * 4
