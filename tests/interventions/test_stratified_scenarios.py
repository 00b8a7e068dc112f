"""The scenarios of a `griffin` fit, against its equations written by hand."""

import csv
import json
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import griffin_by_hand as by_hand
import numpy as np
import pytest
from conftest import copy_study, edit_config, run_stages
from interventions.test_scenarios import SCENARIOS, SHIPPED, plan_of, with_stride
from scipy.integrate import solve_ivp

from malariafit.base.errors import UserError
from malariafit.base.settings import read_yaml
from malariafit.base.units import YEAR
from malariafit.dynamics.bdf_dynamics import STATE, STEPS
from malariafit.inference.fit import Fit
from malariafit.inference.priors import Prior
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.samples import Sample
from malariafit.interventions import outcomes
from malariafit.interventions.effort import effort
from malariafit.interventions.future import Future
from malariafit.interventions.hindsight import hindsight
from malariafit.interventions.intervention import Intervention, changed_values
from malariafit.interventions.projection import project
from malariafit.interventions.scenarios import BASELINE, Plan
from malariafit.solvers.bdf.engine import Engine
from malariafit.solvers.runge_kutta import STEP_FACTOR
from malariafit.study.job import Job
from malariafit.study.stages import control_stage, project_stage
from malariafit.study.stored.stored_inputs import stored_inputs

NAME = "ghana_surveys"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = copy_study(tmp_path_factory.mktemp("surveys"))
    run_stages(folder, NAME, "ingest")
    return folder


@pytest.fixture(scope="module")
def fit(folder):
    """Draws from the heart of the prior stand in for a posterior."""
    problem = Problem(stored_inputs(Job(folder, "project", NAME)))
    scores = np.random.default_rng(0).normal(0, 0.3, (1, 4, 4, len(problem.prior.names)))
    scores[..., [problem.prior.names.index(name) for name in problem.assumed]] = 0  # as the equations by hand have them
    return Fit(problem, Sample(scores, {"stride": STEP_FACTOR / 4, "converged": False}))


@pytest.fixture(scope="module")
def future(fit):
    """With the usual steps, which are the longest that a projection takes."""
    return replace(Future.after(fit, 16), step_factor=STEP_FACTOR)


def test_spraying_nets_and_treatment_follow_the_equations_with_emergence_as_fitted(fit, future):
    every = {"start": 1, "at_least": {"net_use": 0.8, "treated": 0.8}, "times": {"mosquito_death": 1.25}}
    projection = project(future, plan_of(3, every=every), 2025)
    outcome, effectiveness = projection.outcomes["every"], future.fitted["net_effectiveness"][0]
    use = fit.inputs.courses["net_use"]
    mosquitoes = {"mosquitoes": future.state["mosquitoes_per_human"][0]}
    before = mosquitoes | {"treated": future.fitted["treated"][0], "cover": effectiveness * use[max(use)]}
    after = mosquitoes | {"treated": 0.8, "cover": effectiveness * 0.8, "death": 1.25 * 0.132}

    def change(time, state):
        rates, observed = by_hand.rates(state[:-2], **(before if time < YEAR else after))
        return np.append(rates, [observed["episodes"] / YEAR, observed["prevalence"] / YEAR])

    start = np.append(by_hand.in_means(future.state[STATE][0]), [0, 0])
    truth = np.diff(solve_ivp(change, [0, 3 * YEAR], start, t_eval=YEAR * np.arange(4), rtol=1e-7, atol=1e-11).y[-2:])
    earlier, last = fit.inputs.population[-2:]
    assert outcome.counts["cases"][0] == pytest.approx(truth[0] * last * (last / earlier) ** np.arange(1, 4), rel=0.01)
    assert outcome.prevalence[0] == pytest.approx(truth[1], rel=0.01)
    assert outcome.r0[0] == pytest.approx([by_hand.r0(**before), *[by_hand.r0(**after)] * 2], rel=1e-6)
    assert not outcome.averted["cases"][:, 0].any()
    assert 0 < projection.solver_error < 0.01


def test_a_rough_solve_holds_for_every_draw_where_infections_are_short(future):
    changes = {"carrier_days": np.linspace(100, 160, 16), "biting": np.linspace(0.2, 0.27, 16)}
    weaker = replace(future, fitted=future.fitted | changes)
    rough, close = (weaker.solve(np.arange(16), {}, fineness) for fineness in (1 / 4, 2))
    floor = future.place.accuracy.smallest_checked * close["episodes"][:, -1].max()  # for a draw that is dying out
    assert rough["episodes"][:, -1] == pytest.approx(close["episodes"][:, -1], rel=0.01, abs=0.01 * floor)


def test_a_refined_fit_is_projected_more_closely_and_never_with_longer_steps_than_its_own(fit, monkeypatch):
    refined, edges = Future.after(fit, 2), np.arange(5)
    usual, course = replace(refined, step_factor=STEP_FACTOR), {"spraying": {"mosquito_death": np.full((2, 1), 0.2)}}
    refined_error, usual_error = (future.project(edges[:3], course)[1] for future in (refined, usual))
    assert refined_error < usual_error / 2

    steps, solve = [], Engine.solve

    def recording(engine, state, values, days, *others):
        steps.append(days)
        return solve(engine, state, values, days, *others)

    monkeypatch.setattr(Engine, "solve", recording)
    refined.solve(edges, {}, fineness=1 / 4)
    assert max(steps) <= YEAR / (4 * STEPS)


def test_raising_never_lowers():
    raised = changed_values(
        [Intervention(at_least={"use": 0.8}, ramp=1)], {"use": np.array([0.4, 0.9])}, np.array([0.5, 2])
    )
    assert raised["use"] == pytest.approx(np.array([[0.6, 0.8], [0.9, 0.9]]))


def test_importation_is_stated_and_prevents_elimination(future):
    stopped = {"to": {"biting": 0}}
    plan = plan_of(
        2, stopped=stopped, visited={"to": {"biting": 0, "imported": 0.002}}, same={"at_least": {"treated": 0}}
    )
    projection = project(future, plan, 2025)
    ends = [outcomes.headline(projection, name)["elimination_year"] for name in ("stopped", "visited")]
    assert [(end["probability"], end["note"]) for end in ends] == [
        (1, "with no imported infections"),
        (0, "with imported infections at 0.002 per person-year"),
    ]
    assert not projection.outcomes["same"].averted["cases"].any()


def test_the_effort_needed_brings_r0_to_one(future):
    efforts = effort(future, SHIPPED)
    assert efforts.needed["biting_cut"] == pytest.approx(1 - 1 / future.r0({}))
    assert np.isinf(efforts.needed["net_use"]).all() and list(efforts.axes) == ["biting_cut", "net_use"]


def test_nets_so_far_are_compared_with_the_same_mosquitoes_and_nets_that_do_nothing(fit):
    past, values = hindsight(fit, 16), fit.values | {"net_effectiveness": 0.0}
    for cases, given in ((past.without, values), (past.fitted, fit.values)):
        assert cases == pytest.approx(fit.problem.run(given, fit.posterior.step_factor, quick=True).flows["episodes"])
    assert (past.averted.sum(axis=1) > 0).all()
    assert hindsight(Fit(Problem(fit.inputs.model_copy(update={"courses": {}})), fit.sample), 16) is None


def test_a_solver_that_strays_from_scipy_is_reported(future):
    class Straying(type(future)):
        def solve(self, *arguments):
            return {name: 1.05 * values for name, values in super().solve(*arguments).items()}

    broken = Straying(future.place, future.fitted, future.state, future.past)
    assert project(broken, plan_of(2), 2025).solver_error == pytest.approx(0.05, rel=0.02)
    assert project(future, plan_of(2), 2025).solver_error < 1e-3


@pytest.mark.parametrize(
    ("intervention", "message"),
    [
        ({"at_least": {"net_use": 80}}, "takes net_use to 80, but it must be from 0 to 1"),
        ({"times": {"mosquitoes_per_human": 0.5}}, "sets it from the population and R0"),
        ({"to": {"mosquito_death": 0}}, "could not be solved|no finite R0"),
    ],
)
def test_an_impossible_intervention_is_refused(future, intervention, message):
    with pytest.raises(UserError, match=message):
        project(future, plan_of(2, wrong=intervention), 2025)


def test_a_plan_with_one_map_and_no_main_scenarios_still_runs(future):
    given = plan_of(2, nets={"times": {"biting": 0.5}}, cure={"to": {"recovery": 1}}).model_dump()
    plan = Plan.model_validate(given | {"effort": SHIPPED.effort, "map": ["biting_cut", "treatment_rate"]})
    projection = project(future, plan, 2025)
    assert projection.not_applicable == {"cure": "griffin has no recovery"}
    assert plan.main_among(projection.outcomes) == ["nets"] and not effort(future, plan).axes


@pytest.mark.parametrize("in_config", [False, True])
def test_a_change_in_an_input_is_withheld_unless_the_data_or_the_config_give_it(fit, in_config):
    analysis = fit.inputs.analysis
    parameters = analysis.parameters | ({"net_use": Prior(value=0)} if in_config else {})
    changed = {"courses": {}, "analysis": analysis.model_copy(update={"parameters": parameters})}
    future = Future.after(Fit(Problem(fit.inputs.model_copy(update=changed)), fit.sample), 2)
    plan = plan_of(2, nets={"at_least": {"net_use": 0.8}}, spraying={"add": {"mosquito_death": 0.03}})
    with mock.patch.object(Future, "project", side_effect=InterruptedError) as solve, pytest.raises(InterruptedError):
        project(future, plan, 2025)
    assert list(solve.call_args.args[1]) == [BASELINE, *["nets"] * in_config, "spraying"]
    assert ("needs data on net_use" in future.why_not(["net_use"])) != in_config
    assert (
        bool(effort(future, plan.model_copy(update={"effort": {"use": SHIPPED.effort["net_use"]}})).needed) == in_config
    )


def test_what_follows_a_stop_is_set_against_no_change_in_the_years_after_it():
    cases = {BASELINE: [10, 10, 20, 20, 40], "brief": [30, 2, 10, 19, 50], "lasting": [1] * 5}
    by_name = {name: SimpleNamespace(counts={"cases": np.array([each])}) for name, each in cases.items()}
    plan = plan_of(5, brief={"end": 1.5, "to": {"biting": 0}}, lasting={"to": {"biting": 0}})
    projection = SimpleNamespace(plan=plan, years=np.arange(2025, 2030), outcomes=by_name)
    after = outcomes.after_stopping(projection, "brief")
    assert (after.last_year, after.gain_gone_in, after.worst_year, after.ratio.median) == (2026, 2028, 2029, 1.25)
    assert outcomes.after_stopping(projection, "lasting") is None


def test_the_stage_gives_every_result_and_control_skips_the_fit(folder, fit, monkeypatch):
    edit_config(folder, {"draws": 16, "years": 4, "sensitivity": {"samples": 64}}, SCENARIOS)
    fit = with_stride(fit, STEP_FACTOR)
    monkeypatch.setattr(project_stage, "stored_fit", lambda job: fit)
    written = project_stage.run(Job(folder, "project", NAME))
    summary = written["projection.json"]
    shares = {
        name: summary["scenarios"][name]["share_of_cases_averted"]["median"] for name in summary["main_scenarios"]
    }
    assert shares["nets_withdrawn"] < 0 < shares["more_nets"]
    assert [name for name in shares if not summary["scenarios"][name]["size_assumed"]] == [
        "spraying",
        "spraying_stopped",
    ]
    warned = [name for name in shares if summary["scenarios"][name]["caveats"]]
    assert warned and warned == [name for name in shares if "spraying" in name]
    assert not summary["scenarios"]["nets_by_a_sixteenth"]["applicable"]
    assert max(shares, key=shares.get) == "more_nets_treatment_and_spraying"
    alone = ("more_nets", "more_treatment", "spraying")
    assert summary["best_alone"]["scenario"] == max(alone, key=shares.get)
    assert [name for name in shares if summary["scenarios"][name]["after_stopping"]] == ["spraying_stopped"]
    assert not summary["scenarios"]["vaccination"]["applicable"]
    assert {f"projection_figures/{name}.png" for name in ("future", "prevalence", "averted_so_far")} <= {*written}
    today = summary["past_cases"][str(fit.inputs.years[-1])]["median"]
    assert 1 < today / np.median(fit.run.flows["episodes"][:, -1]) < 1.3  # seven ages give too few
    assert {"biting", "mosquito_death"} <= summary["sobol"]["ranges"].keys()
    assert "maturity_shape" in summary["sobol"]["screened_out"]
    rows = list(csv.DictReader(written["scenarios.csv"].decode().splitlines()))
    years = {
        quantity: [row["year"] for row in rows if (row["scenario"], row["quantity"]) == (BASELINE, quantity)]
        for quantity in ("prevalence", "cases_averted_so_far")
    }
    assert years["cases_averted_so_far"] == ["", *map(str, fit.inputs.years)] and len(years["prevalence"]) == 5

    control = read_yaml(folder / "configs/control.yaml") | {"fitted": {"analysis": NAME}, "steps": 20}
    del control["reference"]["variations"]
    (folder / "configs/control.yaml").write_text(json.dumps(control), "utf-8")
    assert "fits griffin" in control_stage.run(Job(folder, "control"))["control.json"]["fitted"]["skipped"]
