"""`griffin` against its equations written by hand, and against published equilibria."""

import csv
import json

import griffin_by_hand as by_hand
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from malariafit import analyse, load_model, simulate
from malariafit.models.declaration import Model
from malariafit.solvers.bdf.engine import Engine
from malariafit.stability.levels import endemic_states_by_level
from malariafit.stability.system import system_of

GRIFFIN = load_model("griffin")
# With 40% treated, 551 ages and 20 classes, from separate code that reproduces the test states of ICDMM.
MOSQUITOES = np.array([0.678, 1.52, 5.27, 22.9, 89.6])
TABLE = {
    "eir": [0.5, 2, 10, 50, 200],
    "prevalence": [0.031, 0.094, 0.256, 0.498, 0.698],
    "prevalence_2_to_10": [0.046, 0.131, 0.329, 0.589, 0.770],
    "episodes": [0.131, 0.314, 0.577, 0.747, 0.780],
    "infectivity": [0.0083, 0.0150, 0.0220, 0.0255, 0.0261],
    "r0_squared": [4.26, 9.57, 33.1, 144, 563],
}


def table_of(model):
    engine, values = Engine(model), model.values | {"mosquitoes_per_human": MOSQUITOES}
    return engine.settle(engine.initial(values), values)[0] | {"r0_squared": engine.r0(values)[:, 0] ** 2}


def test_the_shipped_grid_is_within_six_percent_of_the_table():
    found = table_of(GRIFFIN)
    for column in ("prevalence", "r0_squared"):
        assert found[column] == pytest.approx(TABLE[column], rel=0.06)


def test_the_grid_for_totals_gives_episodes_within_five_percent_up_to_a_hundred_bites_a_year():
    """The table has no row for 100 bites, which lies midway between 50 and 200 on the scale of logarithms."""
    engine = Engine(GRIFFIN.refined())
    values = GRIFFIN.values | {"mosquitoes_per_human": np.append(MOSQUITOES[:4], 45.2)}
    found = engine.settle(engine.initial(values), values)[0]
    assert found["eir"][4] == pytest.approx(100, rel=0.03)
    assert found["episodes"][:4] == pytest.approx(TABLE["episodes"][:4], rel=0.05)
    assert found["episodes"][4] == pytest.approx(np.mean(TABLE["episodes"][3:]), rel=0.05)
    assert found["prevalence"][:4] == pytest.approx(TABLE["prevalence"][:4], rel=0.05)


def test_a_fine_grid_needs_only_other_strata_and_is_within_two_percent():
    spans = [(0, 2, 1 / 48), (2, 5, 1 / 12), (5, 20, 1 / 2), (20, 60, 2), (60, 101, 5)]
    ages = np.concatenate([np.arange(*span) for span in spans])
    strata = {"age": ages.tolist(), "exposure": {"classes": 14, "log_variance": "biting_variance"}}
    fine = Model.model_validate(GRIFFIN.model_dump() | {"strata": strata})
    found = table_of(fine)
    for column, values in TABLE.items():
        assert found[column] == pytest.approx(values, rel=0.02), column
    analysed = analyse(fine)
    (endemic,) = analysed["endemic"]
    assert endemic["observables"]["episodes"] == pytest.approx(0.577, rel=0.02)
    assert endemic["stable"] is None and "Stability and eigenvalues are skipped" in analysed["notes"][-1]


def test_the_compiled_solver_follows_the_equations_as_nets_come_and_go():
    engine, times = Engine(GRIFFIN), np.linspace(0, 1200, 4801)

    def use(time):
        return 0.9 * np.sin(time / 400) ** 2

    start = engine.initial(GRIFFIN.values)
    course = engine.solve(start, GRIFFIN.values, 0.25, np.full(4, 1200), {"net_use": use(times)})
    truth = solve_ivp(
        lambda time, state: by_hand.rates(state, cover=use(time) / 2)[0],
        [0, 1200],
        by_hand.in_means(start[:, 0]),
        t_eval=times[::1200],
        rtol=1e-8,
        atol=1e-12,
    )
    assert by_hand.in_means(course.state[:, 0]) == pytest.approx(truth.y[:, -1], rel=1e-3)
    for at, time in enumerate(truth.t):
        for name, value in by_hand.rates(truth.y[:, at], cover=use(time) / 2)[1].items():
            assert course.ends[name][0, at] == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "same_by_hand"),
    [
        ({}, {}),
        ({"net_use": 0.6, "treated": 0.9}, {"cover": 0.3, "treated": 0.9}),
        ({"mosquitoes_per_human": 0.1, "imported": 0.01}, {"mosquitoes": 0.1, "imported": 0.01}),
        ({"mosquitoes_per_human": 0.1602}, {"mosquitoes": 0.1602}),
    ],
)
def test_the_equilibrium_and_r0_are_those_of_the_equations(changes, same_by_hand):
    model = GRIFFIN.with_values(changes)
    (state,), _ = endemic_states_by_level(system_of(model))
    change, observed = by_hand.rates(by_hand.in_means(state), **same_by_hand)
    assert (np.abs(change) < 1e-8 * by_hand.in_means(state)).all()
    found = analyse(model)
    assert {name: found["endemic"][0]["observables"][name] for name in observed} == pytest.approx(
        observed, rel=1e-9, abs=0
    )
    assert found["endemic"][0]["stable"]
    assert found["r0"] == pytest.approx(by_hand.r0(**same_by_hand | {"imported": 0}), rel=1e-6)
    assert (found["disease_free"] is None) == ("imported" in changes)


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_the_equilibrium_near_the_threshold_is_reached_within_200_steps(monkeypatch, precision):
    """Plain steps would need thousands. What is left must not grow or shrink in the equations written by hand."""
    monkeypatch.setattr("malariafit.solvers.bdf.engine.MOST_SWEEPS", 200)
    engine, r0 = Engine(GRIFFIN), np.array([0.5, 0.99, 1.003, 1.02, 1.1, 1.5])
    mosquitoes = (r0 / by_hand.r0(1.0)) ** 2
    values = GRIFFIN.values | {"mosquitoes_per_human": mosquitoes}
    outputs, states = engine.settle(engine.initial(values).astype(precision), values)
    assert (outputs["prevalence"][:2] < 1e-12).all() and (outputs["prevalence"][2:] > 1e-9).all()
    for state, count in zip(states.T[2:].astype(float), mosquitoes[2:], strict=True):
        change = by_hand.rates(by_hand.in_means(state), mosquitoes=count)[0]
        assert (np.abs(change) < {np.float32: 1e-5, np.float64: 1e-8}[precision] * by_hand.in_means(state)).all()


def test_one_is_the_threshold():
    critical = analyse(GRIFFIN, ["mosquitoes_per_human"])["critical"]["mosquitoes_per_human"]
    assert by_hand.r0(critical) == pytest.approx(1, rel=1e-6)
    for factor in (0, 0.9999, 1.0001):
        found = analyse(GRIFFIN.with_values({"mosquitoes_per_human": factor * critical}))
        assert found["r0_squared"] == pytest.approx(factor, rel=1e-9, abs=0)
        assert (len(found["endemic"]), found["disease_free"]["stable"]) == (factor > 1, factor < 1)


def test_r0_squared_follows_the_mean_square_of_exposure():
    uneven, even = analyse(GRIFFIN), analyse(GRIFFIN.with_values({"biting_variance": 0}))
    assert uneven["r0_squared"] / even["r0_squared"] == pytest.approx(np.exp(1.67))
    expected = {"biting_variance": 1.67 / 2, "biting": 1, "mosquito_latency": -0.66, "mosquito_death": -1.16}
    assert {name: uneven["sensitivity"][name] for name in expected} == pytest.approx(expected, abs=1e-4)
    swept = simulate(GRIFFIN, 400, 3, "biting_variance", [0, 1.67]).prevalence
    assert swept[0] == pytest.approx(simulate(GRIFFIN.with_values({"biting_variance": 0}), 400, 3).prevalence[0])
    assert swept[0, -1] > 1.2 * swept[1, -1]


def test_the_commands_work_and_say_what_they_skip(malariafit, tmp_path):
    found = json.loads(malariafit("analyse", "griffin", "--set", "mosquitoes_per_human=5.27", "--json").out)
    assert list(found) == list(analyse(load_model("sir")))
    assert found["endemic"][0]["observables"]["eir"] == pytest.approx(10, rel=0.03)
    assert found["bifurcation"] is found["positivity"] is None
    assert "Skipped at this size" in malariafit("analyse", "griffin").out
    assert "--diagram: is skipped" in malariafit("analyse", "griffin", "--diagram", tmp_path / "x.png").err
    rows = list(csv.DictReader(malariafit("simulate", "griffin", "--out", tmp_path).out.splitlines()))
    assert list(rows[0]) == ["time", *GRIFFIN.compartments, *GRIFFIN.observables]
    start = by_hand.in_means(Engine(GRIFFIN).initial(GRIFFIN.values)[:, 0])
    end = solve_ivp(lambda _, state: by_hand.rates(state)[0], [0, 365], start, rtol=1e-9, atol=1e-13).y[:, -1]
    assert float(rows[-1]["prevalence"]) == pytest.approx(by_hand.rates(end)[1]["prevalence"], rel=1e-5)
    assert float(rows[-1]["A"]) == pytest.approx(end[105:140].sum(), rel=1e-5)
