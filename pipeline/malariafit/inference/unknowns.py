"""Every parameter of one fit, free or fixed, with its meaning."""

from collections.abc import Collection

from malariafit.base.errors import UserError
from malariafit.inference.analysis import CASES, TESTED, Walk
from malariafit.inference.clinic_counts import POSITIVITY_STEP, RATIO_STEP, RESPONSE
from malariafit.inference.inputs import Inputs
from malariafit.inference.priors import DRIFT_YEARS, Belief, Moved, Unknown
from malariafit.inference.surveys import SURVEYED
from malariafit.models.declaration import Model, Parameter

RAPID_OFFSET = "rapid_offset"


def walk_name(model: Model) -> str:
    """Of the R0 that the knots hold."""
    return f"r0_without_{'_or_'.join(model.inputs.values())}" if model.inputs else "r0"


class Unknowns:
    def __init__(self, inputs: Inputs, used: Collection[str]) -> None:
        """`used` are the model's parameters that the fit leaves to the analysis."""
        self._inputs = inputs
        self.by_key: dict[str, Unknown] = {}
        self.descriptions: dict[str, Parameter] = {}  # meaning and unit, by the same keys
        self.moved: dict[str, Moved] = {}  # by the model's directions
        meaning = walk_name(inputs.model).replace("r0", "basic reproduction number", 1).replace("_", " ")
        self._add_walk("r0", inputs.analysis.r0, meaning, "dimensionless")
        self._add_reporting()
        if start := inputs.analysis.start:
            self._add("starting_incidence", start.factor, "starting incidence over the first count's")
        self._add_scatter()
        self._add_model(used)
        self._add_directions()

    def _add(self, key: str, unknown: Belief | Unknown, meaning: str, unit: str = "ratio") -> None:
        if key in self.by_key:
            raise UserError(f"{self._inputs.model.name}: a fit has its own {key!r}. Rename the model's parameter.")
        self.by_key[key] = unknown if isinstance(unknown, Unknown) else Unknown((key,), unknown)
        self.descriptions[key] = Parameter(value=0, meaning=meaning, unit=unit)

    def _add_walk(self, key: str, walk: Walk, meaning: str, unit: str) -> None:
        times = tuple(walk.times(len(self._inputs.years)).tolist())
        names = tuple(f"{key}_knot_{knot + 1}" for knot in range(len(times)))
        moves, scale = len(times) > 1, "logarithm" if walk.first.median else "logit"
        step = f"{key}_step" if walk.step.prior and moves else walk.step.value or 0.0
        drift = f"{key}_drift" if walk.drift and moves else None
        self._add(key, Unknown(names, walk.first, step, times, drift), meaning, unit)
        if isinstance(step, str):
            self._add(step, walk.step, f"spread of the steps between knots, for the {meaning}", scale)
        if drift and walk.drift:
            self._add(drift, walk.drift, f"mean change in {DRIFT_YEARS} years, of the {meaning}", scale)

    def _add_reporting(self) -> None:
        analysis, meaning = self._inputs.analysis, "share of cases reported"
        reported = [measure for measure, series in analysis.series.items() if series.reported]
        if analysis.from_clinics:
            assert analysis.clinics
            reported.remove(CASES)
            words = "spread of the yearly steps of"
            self._add(RATIO_STEP, analysis.clinics.case_ratio.step, f"{words} confirmed cases per episode", "logarithm")
            if self._inputs.observed(TESTED):
                gap = "the gap between the clinics' positivity and the model's"
                self._add(POSITIVITY_STEP, analysis.clinics.positivity.step, f"{words} {gap}", "logit")
                moves = "how far the clinics' positivity moves with the model's, where 1 is in full"
                self._add(RESPONSE, analysis.clinics.positivity_response, moves)
        if reported:
            self._add_walk("reporting", analysis.reporting, meaning, "share")
        else:
            self._add("reporting", Belief(value=1, source="no observed series is taken as a share"), meaning, "share")

    def _add_scatter(self) -> None:
        for measure, series in self._inputs.analysis.series.items():
            words = measure.replace("_", " ")
            self._add(f"{measure}_noise", series.noise, f"scatter of {words} about the model")
            if series.bias:
                self._add(f"{measure}_bias", series.bias, f"{words} over the true number")
            if measure == SURVEYED and any(survey.test == "rapid" for survey in self._inputs.surveys):
                if not series.rapid_offset:
                    raise UserError(f"{self._inputs.name}: series.{measure}: rapid tests need a '{RAPID_OFFSET}'.")
                self._add(RAPID_OFFSET, series.rapid_offset, "prevalence by rapid test, less that by slide", "logit")

    def _add_model(self, used: Collection[str]) -> None:
        model, where = self._inputs.model, f"{self._inputs.name}: parameters"
        for name, parameter in model.parameters.items():
            belief = self._inputs.analysis.parameters.get(name, Belief(value=parameter.value, source=parameter.source))
            if belief.prior and name in model.inputs:
                raise UserError(f"{where}.{name}: is an input, which the place's data give, so give a number.")
            if name in used:
                self._add(name, belief, parameter.meaning, parameter.unit)
            elif belief.prior:
                raise UserError(f"{where}.{name}: the fit sets this from the population.")

    def _add_directions(self) -> None:
        """They leave alone any parameter that the analysis sets."""
        model, beliefs = self._inputs.model, self._inputs.analysis.parameters
        assert model.fitting
        for key, direction in model.fitting.directions.items():
            standard = Belief(prior="normal", mean=0, spread=1, source=direction.source)
            self._add(key, beliefs.get(key, standard), direction.meaning, "standard deviations")
            for name in direction.moves.keys() & self.by_key.keys() - beliefs.keys():
                parameter = model.parameters[name]
                moved = self.moved.setdefault(name, Moved(parameter.value, parameter.maximum == 1, {}))
                moved.moves[key] = direction.moves[name]
