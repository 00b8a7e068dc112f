"""The analysis of users' own models, against closed forms."""

import json
import math

import numpy as np
import pytest
import sympy
from models.test_model_files import BARE, load

from malariafit.replication.printed import published
from malariafit.stability import algebra
from malariafit.stability.bifurcation import diagram
from malariafit.stability.equilibria import endemic_states
from malariafit.stability.implications import analyse
from malariafit.stability.linear import routh_hurwitz
from malariafit.stability.system import system_of
from malariafit.stability.threshold import critical_value, free_state
from malariafit.stability.work_limit import attempt

# Van den Driessche and Watmough's (2000) kind of SIS model. With x = I / N, dx/dt = beta (1 + boost x) x (1 - x) - x.
BOOSTED = """
compartments: {S: 0.9 * size, I: 0.1 * size}
infected: [I]
parameters: {beta: 0.8, boost: 4, size: 1}
flows:
  infection: {from: S, to: I, rate: beta * (1 + boost * I / size) * S * I / size, infection: true}
  recovery: {from: I, to: S, rate: I}
"""
STRAINS = """
compartments: {S: 98, A: 1, B: 1}
infected: [A, B]
parameters: {first: 2, second: 4}
flows:
  a: {from: S, to: A, rate: first * S * A / 100, infection: true}
  b: {from: S, to: B, rate: second * S * B / 100, infection: true}
  recovery: {from: [A, B], to: S, each: 1}
"""


def test_a_bare_file_gives_the_textbook_results(tmp_path, malariafit):
    load(tmp_path, BARE)
    found = json.loads(malariafit("analyse", tmp_path / "mine.yaml", "--set", "contact=0.5", "--json").out)
    r0 = 0.5 / 0.1001
    assert (found["r0"], found["r0_squared"]) == pytest.approx((r0, r0**2))
    assert found["r0_formula"] == "contact/(death + recovery)"
    assert found["disease_free"]["state"] == {"S": 1000, "I": 0, "R": 0} and not found["disease_free"]["stable"]
    (endemic,) = found["endemic"]
    assert (endemic["state"]["S"], endemic["state"]["I"]) == pytest.approx((1000 / r0, 0.1 * (r0 - 1) / 0.5))
    assert endemic["stable"] and endemic["routh_hurwitz"] and found["bifurcation"] == "forward"
    roots = [complex(x["real"], x["imaginary"]) for x in endemic["eigenvalues"]]
    assert np.poly(roots).real == pytest.approx(endemic["characteristic_polynomial"])
    assert found["sensitivity"] == pytest.approx(
        {"contact": 1, "recovery": -0.1 / 0.1001, "death": -1 / 1001}, abs=1e-8
    )
    assert found["critical"] == pytest.approx({"contact": 0.1001})
    assert set(found["positivity"].values()) == {"proved"}
    assert [(x["verdict"], x["limit"], x["evidence"]) for x in found["totals"]] == [("bounded", 1000, "proved")]


@pytest.mark.parametrize(("size", "beta"), [(1e-5, 0.99999), (1, 0.8), (1e7, 0.64001), (1e7, 0.99999)])
def test_both_endemic_states_of_a_backward_bifurcation_are_found_at_any_scale(tmp_path, size, beta):
    found = analyse(load(tmp_path, BOOSTED).with_values({"size": size, "beta": beta}))
    shares = np.sort(np.roots([-4 * beta, 3 * beta, beta - 1]))
    assert [x["state"]["I"] / size for x in found["endemic"]] == pytest.approx(shares, rel=1e-6)
    assert [x["stable"] for x in found["endemic"]] == [False, True] and found["disease_free"]["stable"]
    assert found["bifurcation"] == "backward"
    assert (found["centre_manifold"]["a"] * size, found["centre_manifold"]["b"]) == pytest.approx((2 * (4 - 1), 1))


@pytest.mark.parametrize(("boost", "direction"), [(0.99, "forward"), (1, None), (1.01, "backward")])
def test_the_direction_turns_where_the_closed_form_says(tmp_path, boost, direction):
    found = analyse(load(tmp_path, BOOSTED).with_values({"boost": boost, "beta": 1}))
    assert found["bifurcation"] == direction
    assert len(found["endemic"]) == (direction == "backward")


def test_the_direction_does_not_flip_for_a_parameter_that_lowers_r0(tmp_path):
    found = analyse(load(tmp_path, BARE), ["recovery"])
    assert found["bifurcation"] == "forward" and found["centre_manifold"]["b"] == pytest.approx(-1)
    assert found["critical"] == pytest.approx({"recovery": 0.2999})


def test_the_diagram_folds_where_the_closed_form_says(tmp_path):
    rows = diagram(system_of(load(tmp_path, BOOSTED)), "beta", 1.0, points=20)
    for value in {row["value"] for row in rows}:
        assert sum(row["value"] == value for row in rows) == (1 if value < 0.64 else 3 if value < 1 - 1e-9 else 2)


def test_appiahs_model_is_backward_as_its_equations_reduced_by_hand_confirm():
    system = published("seirs_si_control", "ghana_2024").at({"biting": 1.1})
    born, emerging, b, beta_h, beta_v, rho, gamma, _, omega, mu, delta, mu_v, _, _, m, _ = system.values.values()
    infectious = np.polynomial.Polynomial([0, 1])
    exposed, total = (mu + gamma + delta) / rho, (born - delta * infectious) / mu
    susceptible = total - infectious * (1 + exposed + gamma / (mu + omega))
    condition = beta_h * beta_v * b**2 * emerging / mu_v * susceptible - (mu + rho) * exposed * (total + m) * (
        beta_v * b * infectious + mu_v * (total + m)
    )
    assert [state[2] for state in endemic_states(system)[0]] == pytest.approx(condition.roots(), rel=1e-6)


def test_equilibria_with_one_strain_absent_are_found(tmp_path):
    found = analyse(load(tmp_path, STRAINS))
    assert found["r0"] == pytest.approx(4)
    assert [list(x["state"].values()) for x in found["endemic"]] == [
        pytest.approx([50, 50, 0]),
        pytest.approx([25, 0, 75]),
    ]
    assert [x["stable"] for x in found["endemic"]] == [False, True]


def test_a_continuum_of_equilibria_is_named_as_one(tmp_path):
    found = analyse(load(tmp_path, STRAINS).with_values({"first": 4}))
    assert "continuum" in found["notes"][0] and len(found["endemic"]) == 3


def test_macdonalds_law_can_leave_everyone_infected():
    (state,), _ = endemic_states(published("ross_macdonald", "macdonald").at({"mosquitoes_per_human": 20}))
    assert state == pytest.approx([0, 1, 1 / 11, 10 / 11])


def test_vaccination_shifts_the_disease_free_state_and_has_a_critical_rate():
    system = published("sirs_si_vaccination")
    turnover = system.values["human_birth"] + system.values["immunity_loss"]
    assert free_state(system.at({"vaccination": 3 * turnover}))[:3] == pytest.approx([0.25, 0, 0.75])
    r0_squared = analyse(system.model)["r0_squared"]
    assert critical_value(system, "vaccination") == pytest.approx(turnover * (r0_squared - 1))
    assert critical_value(system.at({"biting": 0.01}), "mosquito_to_human") is None  # it would exceed 1


def test_algebra_that_is_too_hard_gives_way_to_numbers(tmp_path, monkeypatch):
    model = load(tmp_path, BARE.replace("death * 1000}", "exp(-N / 500) + cos(N / 900)}").replace(" / N,", " / 1000,"))
    monkeypatch.setattr(algebra, "attempt", lambda work, most_calls=100_000: attempt(work, most_calls))
    found = analyse(model)
    size = found["disease_free"]["state"]["S"]
    assert math.exp(-size / 500) + math.cos(size / 900) == pytest.approx(0.0001 * size)
    assert found["r0"] == pytest.approx(0.3 * size / 1000 / 0.1001)
    assert found["r0_formula"] is None and "as a number only" in found["notes"][0]


def test_long_work_is_given_up_whichever_call_reaches_the_limit():
    def work():
        return [(sympy.Dummy() + 1).is_zero or next(sympy.numbered_symbols()) for _ in range(500)]

    assert all(attempt(work, limit) is None for limit in range(400))


def test_births_that_balance_deaths_only_in_value_keep_the_total(tmp_path):
    model = load(
        tmp_path, BARE.replace("death * 1000", "birth * N").replace("death: 0.0001", "death: 0.01, birth: 0.01")
    )
    found = analyse(model)
    assert found["disease_free"]["state"]["S"] == pytest.approx(1000) and found["r0"] == pytest.approx(0.3 / 0.11)
    assert found["endemic"][0]["state"]["S"] == pytest.approx(1000 * 0.11 / 0.3)
    growing = analyse(model.with_values({"birth": 0.02}))
    assert growing["r0"] is None and growing["endemic"] == [] and "no disease-free" in growing["notes"][0]
    assert growing["totals"][0]["verdict"] == "unbounded"


def test_a_flow_that_drains_an_empty_compartment_is_caught(tmp_path):
    found = analyse(load(tmp_path, BARE.replace("recovery * I", "recovery * S")))
    assert found["positivity"] == {"S": "proved", "I": "fails", "R": "proved"}


@pytest.mark.parametrize(
    ("roots", "met"),
    [([-1, -2, -3], True), ([-1, 0.1 + 3j, 0.1 - 3j], False), ([-1, -1, -1 + 9j, -1 - 9j], True), ([-1, 0], False)],
)
def test_routh_hurwitz_agrees_with_the_roots(roots, met):
    assert routh_hurwitz([sympy.Rational(x) for x in np.poly(roots).real]) == met


def test_a_model_of_the_infected_alone_has_its_threshold_at_the_empty_state(tmp_path):
    text = """
    compartments: {x: 0.1, y: 0}
    infected: [x, y]
    flows:
      bitten: {to: x, rate: 2 * biting * y * (1 - x), infection: true}
      biting: {to: y, rate: biting * x * (1 - y), infection: true}
      ends: {from: [x, y], each: 1}
    parameters: {biting: 2}
    """
    found = analyse(load(tmp_path, text))
    assert (found["r0_squared"], found["bifurcation"]) == (pytest.approx(8), "forward")
    assert found["endemic"][0]["state"] == pytest.approx({"x": 7 / 10, "y": 7 / 12})


def test_a_tally_that_hides_the_endemic_state_is_named(tmp_path):
    found = analyse(load(tmp_path, BARE.replace("R: 0}", "R: 0, D: 0}") + "  dies: {from: I, to: D, rate: 0.01 * I}"))
    assert found["r0"] == pytest.approx(0.3 / 0.1101) and found["notes"][0].startswith("D only fills")


def test_an_infection_that_never_happens_has_an_r0_of_zero(tmp_path):
    found = analyse(load(tmp_path, BARE.replace("contact * S", "0 * S")))
    assert (found["r0"], found["r0_formula"], found["bifurcation"]) == (0, "0", None)
