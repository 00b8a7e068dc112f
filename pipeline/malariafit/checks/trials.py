"""Interventions against published trials, each run at the trial's own prevalence, ages and length."""

from typing import Any

import numpy as np

from malariafit.base.parallel import Mapper
from malariafit.base.records import Rows
from malariafit.base.units import YEAR
from malariafit.checks.findings import Finding, apart, finding, naming
from malariafit.dynamics.bdf_dynamics import BdfDynamics
from malariafit.inference.fit import Fit
from malariafit.inference.sampler.diagnostics import quantiles
from malariafit.inference.sampler.samples import spread_over
from malariafit.interventions.future import on_fine_grid
from malariafit.interventions.intervention import Intervention, changed_values
from malariafit.interventions.scenarios import Plan
from malariafit.models.declaration import PREVALENCE, TIME, Model
from malariafit.models.evaluation import Evaluator
from malariafit.models.graph import Graph
from malariafit.models.published_trial import Trial
from malariafit.solvers.arrays import Values

DRAWS = 128
STEPS_IN_A_MONTH, FEWEST_STEPS = 4, 8
MOST_TRIES, CLOSE_ENOUGH = 12, 0.01  # in matching a trial's prevalence, whose miss is on the logit scale
SETTLED = 1e-4
LARGEST_MOVE, FURTHEST = 2.0, 8.0  # of the scale's logarithm: in one try, and from the model's own value


class TrialSite:
    """The control arm of a trial: the fit's draws at an equilibrium with the trial's prevalence."""

    def __init__(self, dynamics: BdfDynamics, values: Values, trial: Trial) -> None:
        self.dynamics, self.trial = dynamics, trial
        self._graph = Graph(_with_measures(dynamics.model, trial))
        self._evaluator = Evaluator(self._graph, dynamics.model.values)
        self.values = {TIME: 0.0, **values, **trial.both_arms}
        self.state = dynamics.engine.initial(self.values).astype(np.float32)  # whose rounding is far below `SETTLED`
        if trial.prevalence is None:
            self._settle()
        else:
            self._match_prevalence(trial.prevalence)

    def measure(self, name: str, state: np.ndarray, values: Values) -> np.ndarray:
        """A trial's measure, by draw. One that the model does not define is its observable, or else its onsets."""
        graph, fitting = self._graph, self.dynamics.model.fitting
        assert fitting
        if name in fitting.trial_definitions:
            node = graph.names[name]
        else:
            name = name if name == PREVALENCE else fitting.onset
            node = graph.observables.get(name) or graph.across("sum", graph.flux(name))
        return self._evaluator.function([node], values)(state)[0].ravel()

    def _settle(self) -> None:
        self.state = self.dynamics.engine_of(self.state).settle(self.state, self.values, SETTLED)[1]

    def _match_prevalence(self, wanted: float) -> None:
        """Set the scale for a prevalence, by secants on its logarithm. It starts high, so that infection persists."""
        scale, draws = self.dynamics.scale, self.state.shape[1]
        usual = np.log(self.dynamics.model.values[scale])
        log_scale, slope = np.full(draws, usual + 1), np.ones(draws)
        last: tuple[np.ndarray, np.ndarray] | None = None
        for _ in range(MOST_TRIES):
            self.values[scale] = np.exp(log_scale)
            self._settle()
            miss = _logit(self.measure(PREVALENCE, self.state, self.values)) - _logit(wanted)
            if last:
                moved = log_scale != last[0]
                slope[moved] = np.clip((miss - last[1])[moved] / (log_scale - last[0])[moved], 0.05, 10)
            move = np.where(np.abs(miss) > CLOSE_ENOUGH, np.clip(-miss / slope, -LARGEST_MOVE, LARGEST_MOVE), 0)
            last, log_scale = (log_scale, miss), np.clip(log_scale + move, usual - FURTHEST, usual + FURTHEST)
            if (log_scale == last[0]).all():
                break

    def ratio(self, intervention: Intervention) -> np.ndarray:
        """By draw: the measure under the intervention at full strength, over that of the control arm."""
        draws, engine = self.state.shape[1], self.dynamics.engine_of(self.state)
        before = {name: np.full(draws, self.values[name], float) for name in intervention.parameters}
        at_once = intervention.model_copy(update={"start": 0, "ramp": 0, "end": None})
        changes = {name: course.T for name, course in changed_values([at_once], before, np.zeros(1)).items()}
        changes = self.dynamics.with_fitted_emergence(self.values, changes)
        values = self.values | {name: course[0] for name, course in changes.items()}
        state, measured = self.state, []
        for months in np.diff([0, *self.trial.times]):
            steps = max(round(months * STEPS_IN_A_MONTH), FEWEST_STEPS)
            state = engine.solve(state, values, months * YEAR / 12 / steps, np.array([steps]), {}).state
            measured.append(self.measure(self.trial.measure, state, values))
        return np.mean(measured, axis=0) / self.measure(self.trial.measure, self.state, self.values)


def _logit(share: Any) -> Any:
    share = np.clip(share, 1e-9, 1 - 1e-9)
    return np.log(share / (1 - share))


def _with_measures(model: Model, trial: Trial) -> Model:
    assert model.fitting
    ages = {name: repr(age) for name, age in trial.age_names.items()}
    return model.model_copy(update={"define": model.define | ages | model.fitting.trial_definitions})


def trial_rows(fit: Fit, plan: Plan | None, mapper: Mapper = map) -> Rows:
    """A trial that takes its changes from an intervention is left out where the plan has none of that name."""
    assert fit.inputs.model.fitting
    if not fit.inputs.model.fitting.trials:
        return []
    problem = on_fine_grid(fit).problem
    place, scenarios = problem.place, plan.scenarios_for(fit.inputs.model) if plan else {}
    assert isinstance(place.dynamics, BdfDynamics)
    drawn = problem.prior.values(spread_over(fit.sample.flat, DRAWS))
    values = {**place.at_unit_scale(drawn), place.scale: problem.scale_by_year(drawn)[:, -1]}
    dynamics, trials = place.dynamics, fit.inputs.model.fitting.trials

    def row_of(name: str) -> dict[str, Any] | None:
        trial = trials[name]
        tested = plan.interventions.get(trial.intervention) if plan else None
        if trial.set:
            tested = Intervention.model_validate({"to": trial.set})
        if tested is None or not set(tested.parameters) <= values.keys():
            return None
        site = TrialSite(dynamics, values, trial)
        ratio = quantiles(site.ratio(tested))
        low, high = trial.low or trial.rate_ratio, trial.high or trial.rate_ratio
        bears_on = [key for key, scenario in scenarios.items() if trial.intervention in scenario.interventions]
        row = {"name": name, **trial.model_dump(), "scenarios": bears_on, "model": ratio}
        if trial.prevalence is not None:
            row["prevalence_reached"] = np.median(site.measure(PREVALENCE, site.state, site.values))
        return row | {"apart": apart(ratio, low, high)}

    return [row for row in mapper(row_of, trials) if row]


def _comparison(row: dict[str, Any]) -> str:
    model = row["model"]
    interval = "no interval published" if row["low"] is None else f"{row['low']:.2f} to {row['high']:.2f}"
    return (
        f"{row['title']}: the model leaves {model['median']:.2f} ({model['q025']:.2f} to {model['q975']:.2f}) of "
        f"the {row['measure']}, and the trial left {row['rate_ratio']:.2f} ({interval})."
    )


def trial_finding(rows: Rows) -> Finding:
    """Whether the model agrees with the trials. Only one that did not set an intervention's size can test it."""
    tests = [row for row in rows if not row["set_the_size"]]
    missed = [row for row in tests if row["apart"]]
    return finding(
        "trials",
        not missed,
        f"The model is in keeping with {len(tests) - len(missed)} of {len(tests)} trials." if tests else "",
        *map(_comparison, missed),
        naming(
            "These set the size of an intervention, and so cannot test it: {}.",
            (row["title"] for row in rows if row["set_the_size"]),
        ),
    )
