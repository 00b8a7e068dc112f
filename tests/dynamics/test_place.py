"""Inputs, importation, observables and survey periods in one model on both integrators, against SciPy by hand."""

import numpy as np
import pytest
from models.test_model_files import load
from scipy.integrate import solve_ivp

from malariafit.base.units import YEAR
from malariafit.dynamics.averaging import means_from_steps
from malariafit.dynamics.place import Place

ROSS = """
compartments: {S: 0.9, I: 0.1, S_v: 0.9, I_v: 0.1}
infected: [I, I_v]
populations: {humans: [S, I], mosquitoes: [S_v, I_v]}
parameters: {mosquitoes: 1, net_use: 0, imported: 0, recovery: 0.01}
inputs: {net_use: nets}
importation: imported
flows:
  onset: {from: S, to: I, rate: (0.02 * (1 - net_use) * mosquitoes * I_v + imported / 365.25) * S, infection: true}
  recoveries: {from: I, to: S, rate: recovery * I}
  mosquito_infection: {from: S_v, to: I_v, rate: 0.1 * (1 - net_use) * I * S_v, infection: true}
  mosquito_turnover: {from: I_v, to: S_v, rate: 0.1 * I_v}
observables: {prevalence: I}
fitting: {scale: mosquitoes}
"""
TOTALS = {"runge_kutta": ", totals: {humans: 1, mosquitoes: 1}}", "bdf": "}"}
PERIODS = np.array([[13, 16], [20, 22], [34, 38]])  # two in one year, and one that runs past the end
POPULATION = np.array([1000.0, 1000.0, 1000.0])


def by_hand(months):
    """The integrals of onsets and of prevalence, from the equilibrium of 2 mosquitoes a head, which is R0 = 2."""

    def change(day, state, moving=True):
        ill, biting = state[:2]
        unprotected = 1 - np.interp(day / YEAR, [0.5, 2.5], [0, 0.6]) * moving
        onsets = (0.04 * unprotected * biting + 0.05 / YEAR) * (1 - ill)
        return [onsets - 0.01 * ill, 0.1 * unprotected * ill * (1 - biting) - 0.1 * biting, onsets, ill]

    start = solve_ivp(change, [0, 1e4], [0.5, 0.5, 0, 0], args=(False,), rtol=1e-11, atol=1e-13).y[:2, -1]
    days = np.arange(months + 1) * YEAR / 12
    return solve_ivp(change, days[[0, -1]], [*start, 0, 0], t_eval=days, rtol=1e-10, atol=1e-13).y[2:]


@pytest.mark.parametrize("integrator", TOTALS)
def test_either_integrator_takes_inputs_importation_and_survey_periods(tmp_path, integrator):
    model = load(tmp_path, ROSS.replace("scale: mosquitoes}", "scale: mosquitoes" + TOTALS[integrator]))
    assert model.integrator == integrator and model.symbolic
    place = Place(model, ["onset"], POPULATION, np.zeros(1), {"net_use": {0.5: 0, 2.5: 0.6}}, PERIODS)
    values, (onsets, prevalence) = model.values | {"imported": 0.05}, by_hand(38)
    assert place.used == ["imported", "recovery"]
    assert place.scale_for(values, np.array([2.0])) == pytest.approx([2])
    assert place.r0_under_control(values, np.full((1, 3), 2.0))[0] == pytest.approx([2, 1.4, 0.8])

    run = place.run(values, np.log([[2.0]]), np.array([12 * onsets[1]]), step_factor=0.1)
    assert run.flows["onset"][0] == pytest.approx(1000 * np.diff(onsets[:37:12]), rel=1e-3)
    assert run.observables["prevalence"][0] == pytest.approx(np.diff(prevalence[:37:12]) / YEAR, rel=1e-3)
    surveyed = np.diff(prevalence[PERIODS]) / (np.diff(PERIODS) * YEAR / 12)
    assert run.surveyed["prevalence"][0] == pytest.approx(surveyed.ravel(), rel=1e-3)
    assert run.final()["net_use"] == pytest.approx([0.6])


def test_the_bdf_integrator_keeps_its_third_order_where_inputs_bend(tmp_path):
    """Net use bends twice. Half the step leaves an eighth of the error, where second order leaves a quarter."""
    model = load(tmp_path, ROSS)
    place = Place(model, ["onset"], POPULATION, np.zeros(1), {"net_use": {0.5: 0, 2.5: 0.6}}, PERIODS)
    truth = 1000 * np.diff(by_hand(36)[0][::12])

    def error(step_factor):
        run = place.run(model.values | {"imported": 0.05}, np.log([[2.0]]), step_factor=step_factor)
        return np.abs(run.flows["onset"][0] / truth - 1).max()

    assert error(0.0675) < error(0.135) / 6


def test_means_are_exact_for_a_cubic_and_stay_positive_after_a_leap():
    spans, times = ((0, 1), (0.3, 0.35), (0.9, 1.6)), np.arange(-1, 12) / 6
    cubic = np.polynomial.Polynomial([5, 1, -2, 1])
    exact = np.diff(cubic.integ()(np.array(spans))) / np.diff(spans)
    assert means_from_steps(cubic(times)[:, None], spans, 6) == pytest.approx(exact, rel=1e-12)
    assert (means_from_steps(np.exp(30 * times)[:, None], spans, 6) > 0).all()
