import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from malariafit.base.units import YEAR
from malariafit.dynamics.place import Place
from malariafit.models.equations import to_sympy
from malariafit.models.loading import load_model
from malariafit.solvers import cache
from malariafit.solvers.arrays import relative_error
from malariafit.solvers.generation import solver_source
from malariafit.solvers.runge_kutta import Solver

MODEL = load_model("seirs_sei").model_copy(update={"presets": {}})
POPULATION = np.array([2.9e6, 3.0e6, 3.15e6, 3.2e6, 3.3e6, 3.5e6])


@pytest.fixture(scope="module")
def growth():
    rates = {"x": to_sympy("rate * x + square * x**2 + inflow")}
    return Solver.from_source(solver_source(rates, {"area": to_sympy("x")}, scheduled=["inflow"]))


def test_decay_and_its_integral_match_the_closed_form_for_any_number_of_walkers(growth):
    rates, times = np.linspace(-0.1, -2, 37)[:, None], np.array([0, 1, 3, 4.0])
    path = growth.solve_closely({"x": 5, "rate": rates[:, 0], "square": 0}, np.diff(times), {"inflow": np.zeros(3)})
    np.testing.assert_allclose(path["x"], 5 * np.exp(rates * times[1:]), rtol=1e-6)
    np.testing.assert_allclose(path["area"], np.diff(5 / rates * np.exp(rates * times)), rtol=1e-6)


def test_a_fast_rate_gets_short_steps_and_each_segment_its_own_input(growth):
    path = growth.solve({"x": 1, "rate": np.array([-5.0, -900]), "square": 0}, np.full(2, 10), {"inflow": [2, 7]})
    np.testing.assert_allclose(path["x"], [[2 / 5, 7 / 5], [2 / 900, 7 / 900]], rtol=1e-9)


def test_a_walker_that_blows_up_is_nan_and_leaves_the_others_alone(growth):
    path = growth.solve({"x": 1, "rate": -1, "square": np.array([0, 3.0])}, np.full(4, 5), {"inflow": np.ones(4)})
    np.testing.assert_allclose(path["x"][0], 1)
    assert np.isnan(path["x"][1]).all()
    assert relative_error(path, {"x": np.ones((2, 4))}) == np.inf


def test_a_source_is_derived_once_and_then_read_from_disk_unless_it_is_damaged(tmp_path, monkeypatch):
    def answer(source):
        return cache.generated_module(cache.derived_source("a key", lambda: source)).ANSWER

    monkeypatch.setenv("MALARIAFIT_CACHE", str(tmp_path))
    assert (answer("ANSWER = 42"), answer("ANSWER = 0")) == (42, 42)
    (stored,) = tmp_path.glob("*.txt")
    stored.write_text(stored.read_text().replace("42", "43", 1))
    assert answer("ANSWER = 44") == 44


def test_two_keys_with_one_source_share_its_module(tmp_path, monkeypatch):
    monkeypatch.setenv("MALARIAFIT_CACHE", str(tmp_path))
    first, second = (cache.derived_source(key, lambda: "ANSWER = 7") for key in ("a model", "it, with other values"))
    assert cache.generated_module(first) is cache.generated_module(second)


SOLVE_AND_HASH = """
import hashlib, numpy
from malariafit import load_model, simulate
model = load_model("seirs_sei")
compartments = simulate(model, swept="recovery", values=numpy.linspace(0.05, 0.2, 16)).compartments
print(hashlib.sha256(numpy.array(list(compartments.values()))).hexdigest())
"""


def test_a_kernel_gives_the_same_bits_when_just_compiled_and_when_read_from_disk(tmp_path):
    environment = os.environ | {"MALARIAFIT_CACHE": str(tmp_path)}
    cold, warm = (subprocess.check_output([sys.executable, "-c", SOLVE_AND_HASH], env=environment) for _ in range(2))
    assert list(tmp_path.rglob("*.nbc")) and list(tmp_path.glob("*.o"))
    assert cold == warm


def thesis_r0_squared(p, mosquitoes_per_human):
    humans = p["human_progression"] / (p["human_progression"] + p["human_death"])
    humans /= p["recovery"] + p["human_death"] + p["malaria_death"]
    mosquitoes = p["mosquito_progression"] / (p["mosquito_progression"] + p["mosquito_death"]) / p["mosquito_death"]
    bites = p["biting"] ** 2 * p["mosquito_to_human"] * p["human_to_mosquito"]
    return bites * humans * mosquitoes * mosquitoes_per_human


def written_by_hand(p, knots, start):
    """Yearly onsets, with the susceptible found by subtraction from the given totals."""
    logs = np.log(POPULATION)
    logs = [2 * logs[0] - logs[1], *logs, 2 * logs[-1] - logs[-2]]

    def derivative(time, state):
        exposed, infectious, immune, incubating, biting, _ = state
        people = np.exp(np.interp(time / YEAR, np.arange(8) - 0.5, logs))
        r0 = np.exp(np.interp(time / YEAR, np.linspace(0, 6, len(knots)), np.log(knots)))
        free_mosquitoes = people * r0**2 / thesis_r0_squared(p, 1) - incubating - biting
        susceptible = people - exposed - infectious - immune
        onsets, matured = p["human_progression"] * exposed, p["mosquito_progression"] * incubating
        bites = p["biting"] / people
        return [
            bites * p["mosquito_to_human"] * biting * susceptible - onsets - p["human_death"] * exposed,
            onsets - (p["recovery"] + p["human_death"] + p["malaria_death"]) * infectious,
            p["recovery"] * infectious - (p["immunity_loss"] + p["human_death"]) * immune,
            bites * p["human_to_mosquito"] * infectious * free_mosquitoes - matured - p["mosquito_death"] * incubating,
            matured - p["mosquito_death"] * biting,
            onsets,
        ]

    first = [start[name][0] for name in ("E_h", "I_h", "R_h", "E_v", "I_v")] + [0]
    ends = np.arange(7) * YEAR
    return np.diff(solve_ivp(derivative, ends[[0, -1]], first, "LSODA", ends, rtol=1e-11, atol=1e-9).y[-1])


@pytest.fixture(scope="module")
def place():
    return Place(MODEL, ["onset", "malaria_deaths"], POPULATION, knots=np.linspace(0, 6, 5))


def start_of(place, values, log_r0, incidence):
    return place.dynamics.start(values, place.log_scale(values, log_r0), incidence)


@pytest.mark.parametrize("knots", [[1.1, 1.2, 1.05, 1.3, 1.1], [0.95, 0.9, 1, 0.97, 0.9], [2, 2.5, 3, 2, 2]])
def test_yearly_onsets_match_equations_written_by_hand(place, knots):
    values = MODEL.values | {"malaria_death": 1e-3}
    start, _ = start_of(place, values, np.log([knots]), np.array([0.4]))
    run = place.run(values, np.log([knots]), np.array([0.4]), step_factor=0.4)
    np.testing.assert_allclose(run.flows["onset"][0], written_by_hand(values, knots, start), rtol=1e-5)
    humans = sum(run.stocks[name][0] for name in MODEL.populations["humans"])
    np.testing.assert_allclose(humans, POPULATION, rtol=1e-9)


def test_the_run_starts_in_balance_with_the_incidence_whatever_r0_is(place):
    p = MODEL.values
    start, _ = start_of(place, p, np.log(np.full((2, 5), [[0.5], [2.0]])), np.full(2, 0.4))
    daily = 0.4 * place.dynamics.first_population / YEAR
    np.testing.assert_allclose(start["E_h"] * p["human_progression"], daily)
    np.testing.assert_allclose(start["I_h"], daily * 7, rtol=2e-3)
    np.testing.assert_allclose(start["I_v"] * p["mosquito_death"], start["E_v"] * p["mosquito_progression"], rtol=5e-3)
    per_human = (start["S_v"] + start["E_v"] + start["I_v"]) / place.dynamics.first_population
    np.testing.assert_allclose(thesis_r0_squared(p, per_human), [0.25, 4])


def test_an_incidence_that_no_state_can_hold_is_impossible_and_no_solver_failure(place):
    # At most one episode fits in 14 + 7 + 90 days: 3.3 a year.
    run = place.run(MODEL.values, np.zeros((2, 5)), np.array([3.2, 3.4]))
    assert run.impossible.tolist() == [False, True]
    assert not run.failed.any()
