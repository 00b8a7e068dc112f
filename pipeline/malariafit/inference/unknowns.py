"""Every parameter of one fit, free or fixed, with its meaning."""

from collections.abc import Collection

from malariafit.base.errors import UserError
from malariafit.inference.analysis import Walk
from malariafit.inference.inputs import Inputs
from malariafit.inference.knot_map import DRIFT_YEARS
from malariafit.inference.priors import Moved, Prior, Unknown
from malariafit.inference.series.kinds import reporting_of, series_of
from malariafit.models.declaration import Model, Parameter


def walk_name(model: Model) -> str:
    """The name of the R0 that the knots hold."""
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
        for series in series_of(inputs).values():
            for unknown in series.unknowns():
                self._add(*unknown)
        self._add_model(used)
        self._add_directions()

    def _add(self, key: str, unknown: Prior | Unknown, meaning: str, unit: str = "ratio") -> None:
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
        for unknown in reporting_of(self._inputs).unknowns:
            self._add(*unknown)
        if any(series.takes_share for series in series_of(self._inputs).values()):
            self._add_walk("reporting", analysis.reporting, meaning, "share")
        else:
            self._add("reporting", Prior(value=1, source="no observed series is taken as a share"), meaning, "share")

    def _add_model(self, used: Collection[str]) -> None:
        model, where = self._inputs.model, f"{self._inputs.name}: parameters"
        for name, parameter in model.parameters.items():
            prior = self._inputs.analysis.parameters.get(name, Prior(value=parameter.value, source=parameter.source))
            if not prior.is_fixed and name in model.inputs:
                raise UserError(f"{where}.{name}: is an input, which the place's data give, so give a number.")
            if name in used:
                self._add(name, prior, parameter.meaning, parameter.unit)
            elif not prior.is_fixed:
                raise UserError(f"{where}.{name}: the fit sets this from the population.")

    def _add_directions(self) -> None:
        """Add the model's directions, which leave alone any parameter that the analysis sets."""
        model, priors = self._inputs.model, self._inputs.analysis.parameters
        assert model.fitting
        for key, direction in model.fitting.directions.items():
            standard = Prior(prior="normal", mean=0, spread=1, source=direction.source)
            self._add(key, priors.get(key, standard), direction.meaning, "standard deviations")
            for name in direction.moves.keys() & self.by_key.keys() - priors.keys():
                parameter = model.parameters[name]
                moved = self.moved.setdefault(name, Moved(parameter.value, parameter.maximum == 1, {}))
                moved.moves[key] = direction.moves[name]
