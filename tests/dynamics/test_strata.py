"""Strata, observables and importation in small models with closed forms, and the mistakes that a file can hold."""

import numpy as np
import pytest
from conftest import ROOT
from dynamics.test_native import LANES, kernel
from models.test_model_files import load
from scipy import optimize

from malariafit import UserError, analyse, load_model, simulate
from malariafit.models.loading import CATALOGUE
from malariafit.stability.system import system_of

# A closed population in two groups that mix in proportion to their activity.
GROUPS = """
strata: {group: {values: [1, 2], weights: [3, 1]}}
compartments:
  S: {over: [group], initial: 0.99 * weight(group)}
  I: {over: [group], initial: 0.01 * weight(group)}
infected: [I]
parameters: {activity: {over: group, value: [1, 4]}, contact: 0.1, recovery: 0.2, crowding: 0, imported: 0}
importation: imported
define: {met: sum(activity * I) / sum(activity * weight(group))}
flows:
  onset: {from: S, to: I, rate: (contact * activity * met * (1 + crowding * met) + imported) * S, infection: true}
  recoveries: {from: I, to: S, rate: recovery * I}
observables: {prevalence: sum(I), active: sum(I * (group - 1)) / 0.25}
"""
ALIKE = {"activity_2": 1, "contact": 0.5}


def test_groups_have_their_known_r0_and_equilibrium(tmp_path):
    analysis = analyse(load(tmp_path, GROUPS), ["contact", "activity_2"])
    weights, activity = np.array([0.75, 0.25]), np.array([1, 4])
    assert analysis["r0"] == pytest.approx(0.5 * (weights @ activity**2) / (weights @ activity))
    assert analysis["critical"]["contact"] == pytest.approx(0.1 / analysis["r0"])
    assert analysis["critical"]["activity_2"] == pytest.approx(3)  # the larger root of a² + 3 = 2 (a + 3)

    def infected(met):
        return activity * met / (activity * met + 2)

    met = optimize.brentq(lambda met: weights @ (activity * infected(met)) / (weights @ activity) - met, 1e-6, 1)
    (endemic,) = analysis["endemic"]
    assert endemic["observables"] == pytest.approx({"prevalence": weights @ infected(met), "active": infected(met)[1]})
    assert sum(endemic["state"].values()) == pytest.approx(1)
    assert endemic["stable"] and not endemic["neutral"] and len(endemic["eigenvalues"]) == 2
    assert [root["real"] for root in analysis["disease_free"]["eigenvalues"]] == pytest.approx(
        [0.2 * analysis["r0"] - 0.2, -0.2]
    )


def test_both_endemic_states_of_a_backward_bifurcation_are_found(tmp_path):
    analysis = analyse(load(tmp_path, GROUPS).with_values(ALIKE | {"contact": 0.16, "crowding": 5}))
    roots = sorted(np.roots([-5, 4, 1 - 1 / 0.8]))  # 0.8 (1 + 5 I) (1 - I) = 1
    assert [state["state"]["I"] for state in analysis["endemic"]] == pytest.approx(roots)
    assert [state["stable"] for state in analysis["endemic"]] == [False, True]
    assert analysis["r0"] == pytest.approx(0.8) and "more than one stable state" in analysis["notes"][-1]


def test_importation_holds_infection_below_the_threshold(tmp_path):
    analysis = analyse(load(tmp_path, GROUPS).with_values(ALIKE | {"contact": 0.1, "imported": 0.01}))
    assert analysis["endemic"][0]["state"]["I"] == pytest.approx(max(np.roots([-0.1, -0.11, 0.01])))
    assert analysis["r0"] == pytest.approx(0.5) and analysis["disease_free"] is None


def test_identical_strata_equal_the_model_without_them(tmp_path):
    plain = """
    compartments: {S: 0.99, I: 0.01}
    infected: [I]
    parameters: {contact: 0.5}
    flows:
      onset: {from: S, to: I, rate: contact * S * I, infection: true}
      recoveries: {from: I, to: S, rate: 0.2 * I}
    observables: {prevalence: I, active: 2 * contact * I}
    """
    for model in (load(tmp_path, plain), load(tmp_path, GROUPS).with_values(ALIKE)):
        analysis, run = analyse(model), simulate(model, 40, 9, "contact", [0.5, 0.4])
        assert analysis["r0"] == pytest.approx(2.5) and analysis["sensitivity"]["contact"] == pytest.approx(1)
        assert analysis["endemic"][0]["observables"] == pytest.approx({"prevalence": 0.6, "active": 0.6})
        assert analysis["endemic"][0]["eigenvalues"][0]["real"] == pytest.approx(-0.3)
        for path, level, growth in zip(run.prevalence, (0.6, 0.5), (0.3, 0.2), strict=True):
            assert path == pytest.approx(level / (1 + (100 * level - 1) * np.exp(-growth * run.times)), rel=1e-5)
        assert list(run.rows()[0]) == ["contact", "time", "S", "I", "prevalence", "active"]


def test_a_chain_of_stages_at_a_rate_that_rises_with_time_is_poisson(tmp_path):
    chain = """
    strata: {stage: [0, 1, 2, 3]}
    compartments: {X: {over: [stage], initial: "1 - previous(1, stage)"}}
    parameters: {blow_up: 0}
    flows:
      onward: {from: X, along: stage, rate: t * X}
      growth: {to: X, rate: blow_up * X^2}
    observables: {third: "sum(X * max(0, 1 - (stage - 2)^2))"}
    """
    model = load(tmp_path, chain)
    run = simulate(model, 3, 7)
    mean = run.times**2 / 2
    assert run.observables["third"][0] == pytest.approx(np.exp(-mean) * mean**2 / 2, rel=1e-4)
    assert run.compartments["X"] == pytest.approx(1)
    assert "change with time" in analyse(model)["notes"][-1]
    with pytest.raises(UserError, match="blows up"):
        simulate(model.with_values({"blow_up": 5}), 3, 7)


@pytest.mark.parametrize(
    ("precision", "error", "largest", "tiny"), [(np.float64, 1e-9, 20, 1e-100), (np.float32, 1e-5, 1.5, 1e-15)]
)
def test_the_vector_functions_match_numpy(precision, error, largest, tiny):
    source = """
def apply(x: array, y: array, computed: array):
    for slot in range(64):
        store(computed, slot, exp(load(y, slot)))
        store(computed, 64 + slot, log(load(x, slot)))
        store(computed, 128 + slot, power(load(x, slot), load(y, slot)))
        store(computed, 192 + slot, x_over_expm1(load(y, slot)))
"""
    apply = kernel(source, "apply", np.dtype(precision).name, LANES)
    random, computed = np.random.default_rng(0), np.empty((4, 64 * LANES), precision)
    x, y = 10 ** random.uniform(-12, 8, 64 * LANES), random.uniform(-1, 1, 64 * LANES) ** 3 * largest
    x[:3], y[:3] = [0, -1, np.nan], [0.5, 0, np.nan]
    x, y = x.astype(precision), y.astype(precision)
    apply(x, y, computed)
    for row, truth in zip(
        computed[:, 3:], (np.exp(y[3:]), np.log(x[3:]), x[3:] ** y[3:], y[3:] / np.expm1(y[3:])), strict=True
    ):
        assert row == pytest.approx(truth, rel=error, abs=0)
    assert computed[2, 0] < tiny and computed[3, 1] == 1
    assert np.isnan(computed[1, 1]) and np.isnan(computed[:, 2]).all()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("values: [1, 2], weights: [3, 1]", "weights: [3, 1]", "give either 'values', or 'classes'"),
        ("values: [1, 2], weights: [3, 1]", "classes: 2", "'classes' with 'log_variance'"),
        ("values: [1, 2], weights: [3, 1]", "classes: 2, log_variance: 3", "2 classes cannot have a log_variance of 3"),
        ("values: [1, 2], weights: [3, 1]", "classes: 2, log_variance: spread", "strata.group: unknown name 'spread'"),
        ("values: [1, 2], weights: [3, 1]", "classes: 2, log_variance: 1 / crowding", "strata: .* no finite value"),
        ("weights: [3, 1]", "weights: [3]", "'weights' needs one number above zero for each"),
        ("strata: {", f"strata: {{a: {[0] * 500}, b: {[0] * 500}, ", "more than 200,000 states"),
        ("strata: {", "strata: {contact: [1], ", "'contact' is declared twice"),
        ("S: {over: [group]", "S: {over: [grup]", r"compartments\.S\.over: unknown name 'grup'.*'group'"),
        ("S: {over: [group], ", "S: {", "onset: its two compartments must be over the same strata"),
        ("0.99 * weight(group)", "1 - I", "compartments.S: its start cannot depend on a compartment"),
        ("0.99 * weight(group)", "1.5 - group", "compartments.S: starts at -0.5"),
        ("0.99 * weight(group)", "weight(contact)", "'contact' needs an index from 'strata'"),
        ("0.99 * weight(group)", "next(1)", "next takes 2 argument"),
        ("value: [1, 4]", "value: [1, 4, 5]", "activity: needs 2 values, one for each stratum of group"),
        ("value: [1, 4]", "value: 1", "'over' goes with a list under 'value'"),
        ("over: group, value", "over: age, value", "activity.over: unknown name 'age'"),
        ("contact: 0.1", "contact: 0.1, activity_1: 2", "two parameters named 'activity_1'"),
        ("importation: imported", "importation: travel", "importation: unknown name 'travel'"),
        ("importation: imported", "inputs: {net_use: nets}", "inputs: unknown name 'net_use'"),
        (", infection: true", "", "onset: leads into the infected, so mark it"),
        ("to: S, rate: recovery", "along: age, rate: recovery", "along: needs a compartment under 'from' that is over"),
        ("recovery * I}", "I / crowding}", "flows.recoveries.rate: has no finite value at the start"),
        ("prevalence: sum(I)", "prevalence: I", r"prevalence: varies with group. Write sum\(..., group\)"),
        ("prevalence: sum(I)", "prevalence: sum(J)", "observables.prevalence: unknown name 'J'"),
        ("prevalence: sum(I)", "I: sum(I)", "observables.I: a compartment or a flow has that name"),
        ("infected:", "fitting: {scale: contact}\ninfected:", "is fitted per head, so it lists its humans"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_in_a_stratified_file_is_named(tmp_path, old, new, message):
    assert old in GROUPS
    with pytest.raises(UserError, match=message):
        simulate(load(tmp_path, GROUPS.replace(old, new)))


@pytest.mark.parametrize(("ages", "message"), [("0.5, 5, 2,", "2 follows 5"), ("0.5, 2, 2,", "2 follows 2")])
def test_ages_out_of_order_are_named(tmp_path, ages, message):
    text = (CATALOGUE / "griffin.yaml").read_text("utf-8").replace("0.5, 2, 5,", ages)
    with pytest.raises(UserError, match=f"strata.age: its values are out of order, since {message}"):
        simulate(load(tmp_path, text))


def test_groups_whose_values_are_not_compared_take_any_order(tmp_path):
    system = system_of(load(tmp_path, GROUPS.replace("values: [1, 2]", "values: [2, 1]")))
    assert system.observables(system.initial)["active"] == pytest.approx(0.03)


def test_the_manuals_example_has_its_known_share_of_children(tmp_path):
    example = (ROOT / "docs/models.md").read_text("utf-8").split("```yaml")[2].split("```")[0]
    system = system_of(load(tmp_path, example))
    people = np.array([1 / 20000, 1 / 1825])  # the young and the old, as the rates of dying and of growing up
    state = np.append(np.outer(people / people.sum(), [1 / 6, 2 / 3, 1 / 6]), np.zeros(6))
    assert system.is_steady(state) and not system.is_steady(system.initial)


def test_a_sum_needs_strata():
    with pytest.raises(UserError, match="needs an index from 'strata'"):
        load_model("sir").with_values({"S": "sum(recovery)"})
