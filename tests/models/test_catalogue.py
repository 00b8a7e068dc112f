"""Properties of every catalogue model, over random parameters."""

import functools
import math

import numpy as np
import pytest
from conftest import ROOT, edit_config, run_stages
from hypothesis import given, settings
from hypothesis import strategies as st
from models.test_model_files import load
from scipy.integrate import solve_ivp

from malariafit.dynamics.coupling import couple
from malariafit.models.expressions import evaluate
from malariafit.models.loading import catalogue_names, load_model
from malariafit.replication.closed_forms import FORMS, published_r0_squared
from malariafit.replication.printed import published
from malariafit.stability.equilibria import endemic_states
from malariafit.stability.linear import describe_state
from malariafit.stability.simulation import simulate
from malariafit.stability.system import system_of
from malariafit.stability.threshold import free_state, r0_formulas, r0_of

LAWS = [("ross_macdonald", "dietz"), ("ross_macdonald", "macdonald")]
WITH_R0 = [*((name, None) for name in [*FORMS, "sir"]), *LAWS]
COHORTS = [(name, None) for name in catalogue_names() if name.startswith("cohort")]
SEEDS = st.integers(0, 2**32)


def random_system(name, preset, seed):
    """Each parameter within a factor of five of its default, and a new value for one whose default is 0."""
    system, random = published(name, preset), np.random.default_rng(seed)
    values = {
        key: min((x.value or 0.003) * 5 ** random.uniform(-1, 1), x.maximum or math.inf)
        for key, x in system.model.parameters.items()
    }
    if name == "seirs_sei":
        values["vaccination"] = 0  # which its papers' formula lacks
    if name == "ngwa_shu":
        values["human_birth"] += values["human_death"]
        values["mosquito_birth"] += values["mosquito_death"]
    values |= {"imported": 0} if system.model.importation else {}
    changed = system.at(values)
    changed.model = system.model.with_values(values)
    return changed


def flows_by_hand(model):
    """The derivative, straight from the file's text, with no SymPy and no generated code."""
    texts = [(name, model.define[name]) for name in model.definition_order()]

    def rates(time, state):
        known = model.values | dict(zip(model.compartments, map(float, state), strict=True)) | {"t": time}
        for name, text in texts:
            known[name] = evaluate(text, known)
        return np.array([evaluate(flow.rate, known) for flow in model.flows.values()])

    return rates, np.array(
        [[(x.target == c) - (x.source == c) for x in model.flows.values()] for c in model.compartments]
    )


@functools.cache
def r0_text(name, preset):
    return r0_formulas(published(name, preset))[0]


def test_the_catalogue_holds_every_model_of_the_papers():
    assert len(COHORTS) == 5
    assert set(catalogue_names()) == {name for name, _ in WITH_R0 + COHORTS} | {"griffin"}
    for model in map(load_model, catalogue_names()):
        assert model.source and all(x.meaning for x in model.compartments.values())
        assert all(x.unit and x.meaning and x.source for x in model.parameters.values())


@pytest.mark.parametrize(("name", "preset"), WITH_R0)
@settings(max_examples=16)
@given(seed=SEEDS)
def test_r0_is_the_papers_and_decides_the_stability_of_the_disease_free_state(name, preset, seed):
    system = random_system(name, preset, seed)
    values = system.values
    if name == "sir":
        expected = values["transmission"] * 254 / values["recovery"]
    else:
        expected = math.sqrt(published_r0_squared(name, values))
    assert r0_of(system) == pytest.approx(expected, rel=1e-9)
    assert evaluate(r0_text(name, preset), values) == pytest.approx(expected, rel=1e-9)
    found = describe_state(system, free_state(system))
    assert found["stable"] == (expected < 1)
    assert found["routh_hurwitz"] == (expected < 1 and name != "sir")


@pytest.mark.parametrize(("name", "preset"), [x for x in WITH_R0 if x[0] != "sir"])
@settings(max_examples=8)
@given(seed=SEEDS)
def test_equilibria_are_steady_and_their_number_is_odd_exactly_above_the_threshold(name, preset, seed):
    system = random_system(name, preset, seed)
    endemic, _ = endemic_states(system)
    rates, signs = flows_by_hand(system.model)
    for state in [free_state(system), *endemic]:
        assert (abs(signs @ rates(0, state)) <= 1e-8 * (abs(signs) @ abs(rates(0, state)))).all()
    if name != "ngwa_shu":  # where malaria can drive the humans extinct
        assert len(endemic) % 2 == (r0_of(system) > 1)


@pytest.mark.parametrize(("name", "preset"), [*WITH_R0, ("cohort_superinfection", None)])
@settings(max_examples=3)
@given(seed=SEEDS)
def test_the_compiled_solver_agrees_with_scipy(name, preset, seed):
    system = random_system(name, preset, seed)
    found = simulate(system.model, 40, 9)

    def change(time, state):
        return system.stoichiometry @ system.rates(state, time)

    truth = solve_ivp(change, (0, 40), system.initial, "LSODA", found.times, rtol=1e-10, atol=1e-14).y
    for ours, expected in zip(found.compartments.values(), truth, strict=True):
        assert ours[0] == pytest.approx(expected, rel=1e-5, abs=1e-8 * expected.max())


@pytest.mark.parametrize(("name", "preset"), COHORTS)
def test_a_cohort_conserves_people_and_has_no_r0(name, preset, malariafit):
    result = malariafit("analyse", name)
    assert result.status == 0
    assert "no R0" in result.out and "stays at 1 (proved)" in result.out and "Can go negative" not in result.out


def test_shares_follow_kareem_and_wilsons_equations():
    system = random_system("sirs_si_vaccination", None, 1)
    m, a, b, c, r, gamma, birth, delta, death, alpha, _ = system.values.values()
    s, i, v = 0.5, 0.2, 0.3
    expected = [
        birth * (1 - s) - a * b * m * s * v + gamma * (1 - s - i) - alpha * s + delta * s * i,
        a * b * m * s * v - (r + delta + birth) * i + delta * i**2,
        a * c * i * (1 - v) - death * v,
    ]
    found = system.stoichiometry @ system.rates(np.array([s, i, 1 - s - i, 1 - v, v]))
    assert found[[0, 1, 4]] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("name", "preset"), [x for x in WITH_R0 if x[0] != "sir"])
def test_r0_squared_is_proportional_to_the_scale_of_every_vector_host_model(name, preset):
    model = load_model(name).with_preset(preset)
    model = model.with_values(model.fitting.set)
    r0 = couple(model).threshold()[1]
    at = [model.values | {"population": 3e6, model.fitting.scale: scale} for scale in (2, 8)]
    low, high = (float(r0.subs({x: values[x.name] for x in r0.free_symbols})) for values in at)
    assert high == pytest.approx(2 * low)


def test_a_model_in_shares_with_no_human_births_can_be_fitted(study):
    entry = {"place": "Greater Accra", "data": "data/greater_accra", "model": "ross_macdonald", "preset": "dietz"}
    edit_config(study, {"analyses": {"dietz": entry | {"sampling": {"starts": 2}}}})
    run_stages(study, "dietz", "ingest", "fit")
    assert '"success": true' in (study / "outputs/dietz/least_squares.json").read_text("utf-8")


def test_the_catalogue_s_page_is_current(malariafit):
    page = (ROOT / "docs/catalogue.md").read_text("utf-8")
    assert page.endswith("-->\n\n" + malariafit("models", "--full").out), "see the comment in docs/catalogue.md"


def test_the_pages_example_can_be_analysed_and_coupled(tmp_path):
    example = (ROOT / "docs/models.md").read_text("utf-8").split("```yaml")[1].split("```")[0]
    model = load(tmp_path, example)
    expected = 0.4**2 * 0.0655 * 5 * 25 / (1 / 7 + 1 / (64 * 365))
    assert r0_of(system_of(model)) ** 2 == pytest.approx(expected)
    r0, values = couple(model).threshold()[1], model.values | {"population": 1e5, "mosquitoes_per_human": 5}
    assert float(r0.subs({x: values[x.name] for x in r0.free_symbols})) ** 2 == pytest.approx(expected)
