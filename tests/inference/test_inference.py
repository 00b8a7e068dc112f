from dataclasses import replace
from pathlib import Path

import emcee
import numpy as np
import pytest
from conftest import edit_config, run_stages
from scipy import optimize, stats

from malariafit.base.errors import UserError
from malariafit.base.parallel import processes
from malariafit.inference import least_squares
from malariafit.inference.fitting import fit_least_squares, sample_posterior
from malariafit.inference.posterior import Posterior, Prediction
from malariafit.inference.priors import JointPrior, Prior, Unknown
from malariafit.inference.problem import Problem
from malariafit.inference.sampler import sampling
from malariafit.inference.sampler.coordinates import Coordinates
from malariafit.inference.sampler.diagnostics import convergence, diagnose, monte_carlo_errors, quantiles, shortfall
from malariafit.inference.sampler.ensemble import advance
from malariafit.inference.sampler.samples import without_repeats
from malariafit.inference.sampler.sampling import Effort, sample
from malariafit.inference.sampler.solver_failures import failures_that_matter
from malariafit.inference.series.families import FAMILIES
from malariafit.inference.series.likelihood import Expected, IndependentLikelihood
from malariafit.models.equations import equations_of
from malariafit.models.loading import load_model
from malariafit.solvers.generation import solver_source
from malariafit.solvers.runge_kutta import Solver
from malariafit.study.job import Job
from malariafit.study.stored.stored_inputs import stored_inputs

IN_BED = np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4.0])


def problem_of(name, **changes):
    edit_config(Path(), {"analyses": {name: changes}})
    run_stages(Path(), name, "ingest")
    return Problem(stored_inputs(Job(Path(), "fit", name)))


class CutLognormal:
    def ppf(self, share):
        return np.exp(stats.truncnorm.ppf(share, -np.inf, np.log(4)))


@pytest.mark.parametrize(
    ("declared", "truth"),
    [
        ({"prior": "lognormal", "median": "1/7", "spread": 0.25}, stats.lognorm(0.25, scale=1 / 7)),
        ({"prior": "normal", "mean": 0.4, "spread": 0.5, "lower": 0}, stats.truncnorm(-0.8, np.inf, 0.4, 0.5)),
        ({"prior": "lognormal", "median": 1, "spread": 1, "upper": 4}, CutLognormal()),
        ({"prior": "uniform", "lower": 2, "upper": 5}, stats.uniform(2, 3)),
        ({"prior": "exponential", "rate": 5}, stats.expon(scale=0.2)),
    ],
)
def test_priors_have_scipys_quantiles(declared, truth):
    scores = np.linspace(-4, 4, 17)
    np.testing.assert_allclose(Prior(**declared).at(scores), truth.ppf(stats.norm.cdf(scores)), rtol=1e-7)


def test_likelihoods_match_scipy():
    counts, mean, noise = np.array([0, 3, 900_000.0]), np.array([2, 0.5, 8e5]), np.array([0.2])
    expected = stats.nbinom.logpmf(counts, 25, 25 / (25 + mean))
    np.testing.assert_allclose(FAMILIES["negative_binomial"].log_density(counts, mean, noise), expected)
    expected = stats.lognorm.logpdf(counts + 1, 0.2, scale=mean)
    np.testing.assert_allclose(FAMILIES["lognormal"].log_density(counts + 1, mean, noise), expected)


def test_the_shipped_priors_are_those_of_the_design(study):
    problem = problem_of("ghana", last_year=2023)
    values = problem.prior.values(problem.prior.draw(100_000, np.random.default_rng(0)))
    r0 = np.log([values[f"r0_knot_{knot}"] for knot in range(1, 7)])
    reporting = stats.logistic.ppf([values[f"reporting_knot_{knot}"] for knot in range(1, 7)])
    np.testing.assert_allclose([r0[0].mean(), r0[0].std()], [np.log(1.5), 0.5], rtol=0.02)
    np.testing.assert_allclose([reporting[0].mean(), reporting[0].std()], [-2, 1], rtol=0.02)
    np.testing.assert_allclose((np.diff(r0, axis=0) / values["r0_step"]).std(axis=1), 1, rtol=0.02)
    np.testing.assert_allclose(np.log(values["r0_step"]).std(), 1.2, rtol=0.02)
    np.testing.assert_allclose(np.median(values["r0_step"]), 0.03, rtol=0.02)
    np.testing.assert_allclose(np.diff(reporting, axis=0).std(axis=1), 1, rtol=0.02)
    assert problem.inputs.years == list(range(2004, 2024))
    assert "r0_knot_7" not in values
    assert values["malaria_death"] == 2.7e-6
    assert problem.first_incidence == pytest.approx(7350226 / 21868298)


@pytest.mark.parametrize("drift", [None, {"prior": "normal", "mean": 0, "spread": 0.05}])
@pytest.mark.parametrize("near_threshold", [True, False])
@pytest.mark.parametrize("step", [0.1, {"prior": "lognormal", "median": 0.03, "spread": 1.2}])
def test_the_samplers_coordinates_invert_and_carry_their_jacobian(study, step, near_threshold, drift):
    posterior = problem_of("ghana", r0={"step": step, "drift": drift}, reporting={"step": step}).posterior()
    coordinates = Coordinates(replace(posterior, near_threshold=near_threshold))
    scores = coordinates.posterior.prior.draw(5, np.random.default_rng(1)) / 2
    points = coordinates.from_scores(scores)
    back, jacobian = coordinates.to_scores(points)
    np.testing.assert_allclose(back, scores, atol=1e-9)
    slopes = [least_squares.differences(lambda x: coordinates.to_scores(x)[0], point) for point in points]
    assert np.ptp(np.linalg.slogdet(slopes)[1] - jacobian) < 1e-5


def test_a_missing_year_adds_nothing_and_is_not_folded_into_the_next(study):
    whole = problem_of("accra")
    cases = whole.inputs.values_of("cases")
    cases[5] = np.nan
    gapped = Problem(whole.inputs.with_measures(cases=cases)).posterior()
    scores, full = np.zeros((1, len(whole.prior.names))), whole.posterior()
    left_out = full.pointwise(full.predict(scores))["cases"][0, 5]
    assert gapped.log_density(scores) == pytest.approx(full.log_density(scores) - left_out)


def test_a_compartment_can_be_observed_and_reporting_fixed(study):
    series = {"deaths": {"flow": None, "compartment": "I_h"}}
    problem = problem_of("accra", series=series, reporting={"first": 0.5})
    values = problem.prior.values(np.zeros((1, len(problem.prior.names))))
    np.testing.assert_allclose(problem.predict(values, 1).means["deaths"], problem.run(values, 1).stocks["I_h"] / 2)


class School:
    """Influenza in a boarding school, 1978, set up as in Stan's case study on disease transmission."""

    def __init__(self):
        self.model = load_model("sir")
        self.source = solver_source(equations_of(self.model).derivatives)

    def __call__(self, values, step_factor):
        solver, (susceptible, infectious, removed) = Solver.from_source(self.source), self.model.compartments
        contact, recovery = self.model.parameters
        start = {susceptible: 762, infectious: 1, removed: 0, contact: values["beta"] / 763, recovery: values["gamma"]}
        days = np.ones(len(IN_BED))
        path = (
            solver.solve(start, days, step_factor=step_factor) if step_factor else solver.solve_with_scipy(start, days)
        )
        noise = np.sqrt(values["inverse_phi"])[:, None]
        return Prediction({"in_bed": Expected(path[infectious], noise)}, np.isnan(path[infectious][:, -1]))


@pytest.fixture(scope="module")
def school():
    priors = {
        "beta": Prior(prior="normal", mean=2, spread=1, lower=0),
        "gamma": Prior(prior="normal", mean=0.4, spread=0.5, lower=0),
        "inverse_phi": Prior(prior="exponential", rate=5),
    }
    prior = JointPrior({name: Unknown((name,), declared) for name, declared in priors.items()})
    return Posterior(
        prior, {"in_bed": IndependentLikelihood(IN_BED, FAMILIES["negative_binomial"])}, School(), step_factor=0.1
    )


def sample_school(posterior, seed=0, mapper=map):
    optimum = least_squares.fit(posterior, 2, np.random.default_rng(0))[0].scores
    settings = Effort(4, 32, effective_draws=2000, most_steps=1024, warm_up=64)
    return sample(Coordinates(posterior), optimum, posterior.prior.values, settings, seed, mapper)


@pytest.fixture(scope="module")
def school_sample(school):
    return sample_school(replace(school, step_factor=1.35))


def test_least_squares_finds_the_mode_that_scipy_finds(school):
    found = least_squares.fit(school, 3, np.random.default_rng(0))[0]
    mode = optimize.minimize(lambda x: -school.log_density(x[None])[0], np.zeros(3), method="Nelder-Mead")
    assert school.log_density(found.scores[None])[0] == pytest.approx(-mode.fun, abs=1e-3)


def test_the_boarding_school_posterior_matches_grid_integration(school, school_sample):
    assert school_sample.diagnostics["converged"]
    values = school.prior.values(school_sample.flat)
    r0 = values["beta"] / values["gamma"]
    for draws, mean, deviation in ((values["beta"], 1.735, 0.053), (values["gamma"], 0.542, 0.045), (r0, 3.222, 0.276)):
        assert draws.mean() == pytest.approx(mean, abs=4 * deviation / 2000**0.5)
        assert draws.std() == pytest.approx(deviation, rel=0.06)
    np.testing.assert_allclose(np.quantile(r0, [0.025, 0.975]), [2.736, 3.827], atol=0.05)


def test_steps_too_long_for_the_problem_are_shortened_to_meet_the_tolerance(school_sample):
    assert school_sample.diagnostics["stride"] < 0.5
    assert school_sample.diagnostics["solver_error"] <= 1e-5


def test_steps_that_prove_too_long_only_after_warm_up_are_shortened_and_the_draws_made_again(school, monkeypatch):
    refinements = iter([lambda posterior, scores: posterior, sampling._refined])
    monkeypatch.setattr(sampling, "_refined", lambda *arguments: next(refinements)(*arguments))
    drawn = sample_school(replace(school, step_factor=1.35))
    assert drawn.diagnostics["converged"] and drawn.diagnostics["solver_error"] <= 1e-5
    assert school.prior.values(drawn.flat)["beta"].mean() == pytest.approx(1.735, abs=4 * 0.053 / 2000**0.5)


def test_more_draws_are_kept_when_more_effective_ones_are_asked_for():
    for wanted in (2000, 50_000):
        effort = Effort(4, 64, effective_draws=wanted, most_steps=4000, warm_up=64)
        assert effort.kept_steps * 4 * 64 >= 4 * wanted


def test_the_seed_alone_decides_the_draws_and_another_agrees_within_monte_carlo_error(school):
    serial, other = sample_school(school), sample_school(school, seed=1)
    with processes(3) as mapper:
        np.testing.assert_array_equal(sample_school(school, mapper=mapper).scores, serial.scores)
    assert not np.array_equal(other.scores, serial.scores)
    for name, error in monte_carlo_errors(serial.scores[..., 0]).items():
        assert quantiles(other.flat[:, 0])[name] == pytest.approx(quantiles(serial.flat[:, 0])[name], abs=5 * error)


def failing_above(school, beta):
    def failing(values, step_factor):
        found, failed = school.process(values, step_factor).expected["in_bed"], values["beta"] > beta
        return Prediction({"in_bed": replace(found, mean=np.where(failed[:, None], np.nan, found.mean))}, failed)

    return replace(school, process=failing)


def test_a_failed_solve_far_beyond_the_posterior_does_not_count(school, school_sample):
    """beta is 1.735 ± 0.053."""
    coordinates, walkers = Coordinates(failing_above(school, 2.6)), school_sample.flat[::128]
    wild, density = walkers[:1] + np.array([[2, 0, 0]]), coordinates.log_density
    assert density(wild)[1].all()
    assert failures_that_matter(density, wild, walkers, density(walkers)[0]) == 0
    density = Coordinates(failing_above(school, 1.85)).log_density
    walkers = walkers[~density(walkers)[1]]
    assert failures_that_matter(density, wild, walkers, density(walkers)[0]) == 1


def two_optima(gap, noise):
    """x is seen squared, so it lies near 1 or near -1, and a prior mean of `gap` favours one of them."""

    def process(values, _):
        return Prediction({"y": Expected(np.exp(values["x"] ** 2)[:, None], noise)}, np.zeros(len(values["x"]), bool))

    priors = {"x": Prior(prior="normal", mean=gap, spread=1), "other": Prior(prior="normal", mean=0, spread=1)}
    prior = JointPrior({name: Unknown((name,), declared) for name, declared in priors.items()})
    return Posterior(prior, {"y": IndependentLikelihood(np.array([np.e]), FAMILIES["lognormal"])}, process)


def test_walkers_start_at_every_optimum_that_could_hold_mass():
    posterior = two_optima(0.5, np.array(0.05))
    starts = (np.array([1.0, 0]), np.array([0.4, 1]), np.array([-1.6, 0]))
    optima = [least_squares.minimise(least_squares.residual_function(posterior), start) for start in starts]
    kept = np.array([optimum.scores for optimum in least_squares.holding_mass(optima, posterior)])
    assert kept[:, 0] + 0.5 == pytest.approx([1, -1], abs=0.01)
    effort = Effort(4, 32, effective_draws=2000, most_steps=1024, warm_up=64)
    found = sample(Coordinates(posterior), kept, posterior.prior.values, effort, 0)
    assert found.diagnostics["converged"]
    assert (found.flat[:, 0] < -0.5).mean() == pytest.approx(1 / (1 + np.e), abs=0.03)


def test_an_optimum_with_no_mass_gets_no_walkers():
    posterior = two_optima(5.5, np.array(0.05))
    residuals = least_squares.residual_function(posterior)
    optima = [least_squares.minimise(residuals, np.array([start - 5.5, 0])) for start in (1, -1)]
    assert optima[1].success and len(least_squares.holding_mass(optima, posterior)) == 1


def test_least_squares_that_run_out_give_their_best_trial_and_say_so():
    seen = []

    def banana(points):
        seen.append(np.column_stack([10 * (points[:, 1] - points[:, 0] ** 2), 1 - points[:, 0]]))
        return seen[-1]

    found = least_squares.minimise(banana, np.array([-3.0, -4.0]), most_evaluations=4)
    assert not found.success
    assert found.squares == pytest.approx(min(np.square(batch[0]).sum() for batch in seen))


def test_too_many_starts_are_refused(study):
    with pytest.raises(UserError, match=r"sampling\.starts"):
        problem_of("accra", sampling={"starts": 100_000_000})


def test_solver_failures_are_counted_and_never_pass_as_convergence(school):
    found = sample_school(failing_above(school, 1.85)).diagnostics
    assert found["solver_failures"] > 0
    assert found["r_hat_max"] < 1.01
    assert not found["converged"]
    assert "more steps will not help" in shortfall(found)


@pytest.mark.parametrize(("error", "kept"), [(1e-7, True), (0.1, False)])
def test_a_quick_process_is_used_only_while_it_is_within_the_tolerance(school, error, kept):
    def quick(values, step_factor):
        found = school.process(values, step_factor)
        expected = found.expected["in_bed"]
        return replace(found, expected={"in_bed": replace(expected, mean=expected.mean * (1 + error))})

    found = sample_school(replace(school, quick_process=quick))
    assert found.diagnostics["converged"] and found.diagnostics["single_precision"] == kept
    assert school.prior.values(found.flat)["gamma"].mean() == pytest.approx(0.542, abs=4 * 0.045 / 2000**0.5)


def test_draws_that_repeat_are_worked_on_once():
    draws, seen = np.array([[1, 2], [1, 2], [1, 3], [1, 3], [1, 2]]), []
    found = without_repeats(lambda rows: seen.append(len(rows)) or {"sum": rows.sum(axis=1)}, draws)
    assert found["sum"].tolist() == [3, 3, 4, 4, 3] and seen == [3]


def test_diagnostics_catch_a_stray_ensemble_a_drift_and_motionless_walkers():
    clean = np.random.default_rng(0).normal(size=(4, 64, 32))
    faults = [clean + np.array([0, 0, 0, 0.5])[:, None, None], clean + np.linspace(0, 1, 32), clean[..., [0] * 32]]
    assert convergence({"x": diagnose(clean)}, 2000)["converged"]
    for draws in [*faults, np.ones_like(clean)]:
        assert not convergence({"x": diagnose(clean), "y": diagnose(draws)}, 2000)["converged"]


@pytest.mark.parametrize("r0", [0.97, 1.15])
def test_known_parameters_are_recovered_from_simulated_years(study, r0):
    template = problem_of("accra", r0={"knots": 1}, sampling={"walkers": 64, "starts": 6})
    truth = template.prior.values(np.zeros((1, len(template.prior.names))))
    truth |= {"r0_knot_1": np.array([r0]), "malaria_death": np.array([1e-3])}
    data = template.posterior().simulate(template.predict(truth, None), np.random.default_rng(3))
    problem = Problem(template.inputs.with_measures(**{name: values[0] for name, values in data.items()}))
    problem.first_incidence = template.first_incidence
    found = sample_posterior(problem, fit_least_squares(problem))
    assert found.diagnostics["converged"]
    values = problem.prior.values(found.flat)
    for name in problem.prior.names:
        low, high = np.quantile(values[name], [0.0005, 0.9995])  # 18 checks in all, so 2% false alarms
        assert low < truth[name][0] < high, name
    assert ((values["r0_knot_1"] > 1) == (r0 > 1)).mean() > 0.99
    assert np.log(values["malaria_death"]).std() < 0.4  # the prior's is 2


def test_ctrl_c_within_a_density_prints_nothing(capsys):
    class Interrupted:
        follows = np.zeros(2, bool)

        def log_density(self, points):
            raise KeyboardInterrupt

    points = np.random.default_rng(0).standard_normal((256, 2))
    with pytest.raises(KeyboardInterrupt):
        advance(Interrupted(), range(2), emcee.State(points[:8]), points)
    assert capsys.readouterr() == ("", "")
