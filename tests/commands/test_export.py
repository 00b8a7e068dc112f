"""`export`, and `analyse` and `simulate` of a fit. libRoadRunner solves the SBML, with no code of ours."""

import csv
import json
import re

import libsbml
import numpy as np
import pandas
import pytest
import roadrunner
import xarray
from arviz_stats.base import array_stats
from conftest import ROOT
from models.test_model_files import load

from malariafit.base.units import YEAR
from malariafit.inference.draws import draws_tree
from malariafit.inference.fit import Fit
from malariafit.inference.one_draw import OneDraw
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.samples import Sample
from malariafit.models.sbml import sbml_bytes
from malariafit.solvers.runge_kutta import STEP_FACTOR
from malariafit.stability.simulation import simulate_from
from malariafit.stability.system import System
from malariafit.study.api import exporting
from malariafit.study.job import Job
from malariafit.study.stored.stored_fit import stored_fit
from malariafit.study.stored.stored_inputs import stored_inputs


def solved(sbml, times, names):
    """Compiled for one solve only, which takes a fraction of the time."""
    config = roadrunner.Config
    config.setValue(config.LOADSBMLOPTIONS_MUTABLE_INITIAL_CONDITIONS, False)
    config.setValue(config.LOADSBMLOPTIONS_READ_ONLY, True)
    config.setValue(config.LLJIT_OPTIMIZATION_LEVEL, 0)
    runner = roadrunner.RoadRunner(sbml.decode())
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-8, 1e-12
    return dict(zip(names, np.array(runner.simulate(times=list(times), selections=names)).T, strict=True))


def errors_in(sbml):
    document = libsbml.readSBMLFromString(sbml.decode())
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    found = map(document.getError, range(document.getNumErrors()))
    return [error.getMessage() for error in found if error.isError() or error.isFatal()]


def from_the_prior(analysis):
    """Draws from the heart of the prior stand in for a posterior."""
    problem = Problem(stored_inputs(Job(ROOT, "report", analysis)))
    scores = np.random.default_rng(0).normal(0, 0.3, (2, 4, 8, len(problem.prior.names)))
    return Fit(problem, Sample(scores, {"stride": STEP_FACTOR / 4, "converged": False}))


def own_run(fit, draw):
    return fit.problem.run(fit.problem.prior.values(fit.sample.flat[[draw]]), STEP_FACTOR / 4)


@pytest.fixture(scope="module")
def griffin():
    return from_the_prior("ghana_surveys")


def test_the_table_has_every_draw_parameter_and_year(fitted_study, malariafit):
    result = malariafit("export", "accra", "--to", "draws.CSV")
    assert result.status == 0 and "Warning: accra has NOT converged" in result.err
    table = pandas.read_csv("draws.CSV")
    with xarray.open_datatree("outputs/accra/posterior.nc") as tree:
        second_chain = table[table["chain"] == 1]
        for year in range(2000, 2012):
            assert second_chain[f"r0_{year}"].to_numpy() == pytest.approx(tree["posterior"]["r0"][1].sel(year=year))
        assert table["draw"].tolist() == list(range(tree["posterior"]["recovery"].size))
    for name, median in pandas.read_csv("outputs/accra/parameters.csv", index_col="parameter")["median"].items():
        assert table[name].median() == pytest.approx(median), name


def test_a_model_of_the_papers_is_solved_again_from_its_sbml(fitted_study, malariafit):
    assert "Draw 17 of" in malariafit("export", "accra", "--to", "fit.xml", "--draw", 17).err
    sbml = (fitted_study / "fit.xml").read_bytes()
    assert errors_in(sbml) == [] and b"Draw 17 of" in sbml and b"NOT CONVERGED" in sbml
    stocks = own_run(stored_fit(Job(fitted_study, "report", "accra")), 17).stocks
    theirs = solved(sbml, [0, *YEAR * (np.arange(12) + 0.5)], list(stocks))
    for name, ours in stocks.items():
        assert theirs[name][1:] == pytest.approx(ours[0], rel=1e-4), name


def test_griffin_is_solved_again_from_its_sbml(griffin):
    years, ours = len(griffin.inputs.years), own_run(griffin, 5).observables
    theirs = solved(exporting.sbml_of(OneDraw(griffin, 5)), np.linspace(0, YEAR * years, 24 * years + 1), list(ours))
    for name, path in theirs.items():
        yearly_means = ((path[1:] + path[:-1]) / 2).reshape(years, -1).mean(axis=1)
        assert yearly_means == pytest.approx(ours[name][0], rel=1e-3), name


def test_names_that_sbml_lacks_or_reserves_keep_their_meaning(tmp_path):
    text = """
compartments: {β: 1}
parameters: {pi: {value: 0.25, meaning: <b>&}, time: 2}
flows: {pi: {from: β, rate: pi * β * sqrt(time * t)}}
"""
    model = load(tmp_path, text)
    sbml = sbml_bytes(model, System(model).initial, {}, "<&>", ["</p><b>"])
    assert errors_in(sbml) == [] and b"<b>" not in sbml
    assert solved(sbml, [0, 2], ["u03b2"])["u03b2"][-1] == pytest.approx(np.exp(-2 / 3), rel=1e-5)


def test_a_fit_is_analysed_at_a_typical_draw_and_simulated_from_the_end_of_its_data(fitted_study, malariafit):
    fit = stored_fit(Job(fitted_study, "report", "accra"))
    analysis = json.loads(malariafit("analyse", "accra", "--json").out)
    r0 = analysis["r0"]
    assert "mosquitoes_per_human" in analysis["r0_formula"] and not re.search(r"\d{3}", analysis["r0_formula"])
    assert np.abs(fit.r0[:, -1] / r0 - 1).min() < 1e-8 and (fit.r0[:, -1] < r0).mean() == pytest.approx(0.5, abs=0.01)
    printed = malariafit("simulate", "accra", "--draw", 3, "--set", "biting=0", "--duration", 10, "--points", 2).out
    first, last = csv.DictReader(printed.splitlines())
    assert float(first["I_h"]) == pytest.approx(own_run(fit, 3).final()["I_h"][0], rel=1e-4)
    leaving = 1 / 14 + 1 / (64 * YEAR)  # with no bites, the exposed only fall ill or die
    assert float(last["E_h"]) / float(first["E_h"]) == pytest.approx(np.exp(-10 * leaving), rel=1e-4)


def test_griffin_goes_on_with_the_immunity_that_it_has(griffin):
    model, start = OneDraw(griffin, 5).held_still()
    assert System(model).engine.r0(model.values)[0, 0] == pytest.approx(griffin.r0[5, -1], rel=1e-4)
    episodes = simulate_from(start, model, 30, 2, None, ()).observables["episodes"][0]
    assert episodes == pytest.approx(own_run(griffin, 5).observables["episodes"][0, -1], rel=0.1)


def test_the_log_likelihood_has_the_observations_alone_so_that_arviz_can_leave_each_out(griffin):
    tree = draws_tree(griffin.problem, griffin.sample, {})
    surveys = tree["log_likelihood"]["prevalence"]
    assert surveys["prevalence_year"].values.tolist() == [survey.year for survey in griffin.inputs.surveys]
    assert np.isfinite(tree["observed_data"]["prevalence"]).all()
    assert np.isfinite(array_stats.loo(surveys.values, chain_axis=0, draw_axis=1)[0]).all()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("export accra --to fit.sbml", ".csv for the posterior draws, or .xml for"),
        ("export accra --to mine.csv", "exists already"),
        ("export acra --to new.csv", "Did you mean 'accra'"),
        ("export accra --to new.csv --draw 1", "holds every draw"),
        ("export accra --to new.xml --draw -1", "has the draws 0 to"),
        ("export countries --to new.csv", "countries/PLACE"),
        ("analyse acra", "Did you mean 'accra'"),
        ("simulate accra --preset accra_2012", "is a fit"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(fitted_study, malariafit, command, message):
    (fitted_study / "mine.csv").write_text("mine", "utf-8")
    before = set(fitted_study.iterdir())
    result = malariafit(*command.split())
    assert result.status == 2 and message in result.err
    assert set(fitted_study.iterdir()) == before and (fitted_study / "mine.csv").read_text("utf-8") == "mine"


def test_without_libsbml_the_message_says_what_to_install(study, malariafit, monkeypatch):
    monkeypatch.setattr(exporting, "find_spec", lambda name: None)
    assert "pip install python-libsbml" in malariafit("export", "accra", "--to", "fit.xml").err
