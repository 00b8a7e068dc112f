"""What a model file may hold, and the checks that need no algebra."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from malariafit.base.errors import UserError, suggest
from malariafit.base.settings import Settings, validate
from malariafit.models.definitions import MOST_TERMS, definition_order, written_out_size
from malariafit.models.expressions import Expression, Number, indices_in, names_in
from malariafit.models.published_trial import AGE_NAMES, Trial
from malariafit.models.shorthands import long_form
from malariafit.models.strata import StratumIndex

MOST_STATES = 200_000
TIME = "t"
POPULATION = "population"
HUMANS, MOSQUITOES = "humans", "mosquitoes"
DEATHS = "malaria_deaths"  # the flow that counts as deaths, where a model has it
PREVALENCE = "prevalence"  # the observable that surveys measure, where a model has it
Name = Annotated[str, StringConstraints(pattern=r"^[^\W\d]\w*$")]


class Parameter(Settings):
    value: Number
    unit: str = ""
    meaning: str = ""
    source: str = ""
    symbol: str = ""  # as the source paper writes it
    minimum: float = 0
    maximum: float | None = None

    @classmethod
    def expand(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"value": given}

    @model_validator(mode="after")
    def _in_range(self) -> Self:
        if not self.allows(self.value):
            raise ValueError(f"the value {self.value:g} is impossible: it must be {self.range}")
        return self

    def allows(self, value: float) -> bool:
        return value >= self.minimum and (self.maximum is None or value <= self.maximum)

    @property
    def range(self) -> str:
        if self.maximum is None:
            return f"at least {self.minimum:g}"
        return f"from {self.minimum:g} to {self.maximum:g}"


class Compartment(Settings):
    initial: Expression
    meaning: str = ""
    over: list[str] = []  # the indices of its strata

    @classmethod
    def expand(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"initial": given}


class Flow(Settings):
    source: str | None = Field(default=None, alias="from")
    target: str | None = Field(default=None, alias="to")
    rate: Expression
    infection: bool = False
    along: str | None = None  # it leads to the next stratum of this index


class Observable(Settings):
    """A number that can be measured, such as a prevalence."""

    value: Expression
    meaning: str = ""
    unit: str = ""

    @classmethod
    def expand(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"value": given}


class Preset(Settings):
    """Published values of parameters, initial compartments or definitions."""

    source: str = ""
    set: dict[str, Expression] = {}
    duration: Number | None = None  # of the source's simulation, in the preset's time unit
    time_unit: str | None = None


class Direction(Settings):
    """A standard normal score that a fit samples, and that moves several uncertain parameters together."""

    meaning: str
    source: str = ""
    moves: dict[Name, Number]  # for a score of 1: in the logarithm, or in the logit if the parameter's maximum is 1


class Campaign(Settings):
    """How a dated campaign in a place's data enters a fit: as a floor under one parameter, which then fades."""

    raises: Name
    control: str  # what that parameter stands for, as `inputs` would say
    uptake: Number = Field(default=1, gt=0, le=1)  # the parameter, at full coverage
    half_life: Number = Field(gt=0)  # in years, after the campaign's last month
    parameters: dict[Name, Any] = {}  # priors that only a place with such a campaign needs


class Learnt(Settings):
    """Priors that some places have taught, as keys of an analysis. `malariafit priors` derives them."""

    starts_from: dict[str, Any] = {}  # the vaguer priors under which those places are fitted
    source: str = ""
    from_all: dict[str, Any] = {}  # by each prior's dotted path, such as r0.first
    without: dict[str, dict[str, Any]] = {}  # the same, by each of those places, from the others alone


class Fitting(Settings):
    """How a vector-host model is tied to a place."""

    scale: Name  # R0 squared is proportional to it
    totals: dict[Literal["humans", "mosquitoes"], Expression] = {}  # from `population` and the scale; 1 for shares
    onset: str = "onset"  # the flow that counts as cases, or an observable of them per person and year
    near_threshold: bool | None = None  # whether R0 is expected near 1; unless given, where there are totals
    set: dict[str, Expression] = {}  # values that replace the model's own in a fit
    defaults: dict[str, Any] = {}  # keys of an analysis, which replace the study's defaults for this model
    learnt: Learnt = Learnt()  # laid over the defaults
    campaigns: dict[Name, Campaign] = {}  # by their measure
    directions: dict[Name, Direction] = {}
    assumed: list[
        Name
    ] = []  # parameters that, like the directions, are the same everywhere and beyond the data's reach
    trials: dict[Name, Trial] = {}  # outside checks, for a model that is fitted per head
    trial_definitions: dict[Name, Expression] = {}  # more definitions, for `prevalence` and `episodes` at their ages


class Model(Settings):
    format: Literal[1] = 1
    name: str = "model"
    title: str = ""
    source: str = ""
    notes: str = ""
    time_unit: str = "days"
    strata: dict[Name, StratumIndex] = {}
    compartments: dict[Name, Compartment] = Field(min_length=1)
    infected: list[str] = []
    populations: dict[str, list[str]] = {}
    parameters: dict[Name, Parameter] = {}
    indexed: dict[Name, str] = {}  # names that stand for the parameters name_1, name_2, ... along an index
    inputs: dict[str, Name] = {}  # parameters that a place's data give over time, each with a word for its control
    importation: str | None = None  # the parameter that brings in infection from outside, which R0 leaves out
    define: dict[Name, Expression] = {}
    flows: dict[Name, Flow] = Field(min_length=1)
    observables: dict[Name, Observable] = {}
    presets: dict[str, Preset] = {}
    fitting: Fitting | None = None

    @classmethod
    def expand(cls, given: Any) -> Any:
        return long_form(given) if isinstance(given, dict) else given

    @property
    def symbolic(self) -> bool:
        """Whether its equations can be written out for algebra, which formulas, proofs and optimal control need."""
        rates = [flow.rate for flow in self.flows.values()]
        observables = [observable.value for observable in self.observables.values()]
        return not self.strata and written_out_size([*rates, *observables], self.define) <= MOST_TERMS

    @property
    def starts_at_equilibrium(self) -> bool:
        """Whether a fit starts at an equilibrium.

        A model whose totals follow the population starts in balance with a count instead.
        """
        return bool(self.fitting and not self.fitting.totals)

    @property
    def near_threshold(self) -> bool:
        """Whether a fit's R0 is expected near 1."""
        given = self.fitting.near_threshold if self.fitting else None
        return not self.starts_at_equilibrium if given is None else given

    @property
    def integrator(self) -> Literal["runge_kutta", "bdf"]:
        """The integrator that solves this model.

        The Runge-Kutta kernel is written by algebra, and only BDF's endless steps lead to an equilibrium.
        """
        return "runge_kutta" if self.symbolic and not self.starts_at_equilibrium else "bdf"

    @property
    def grid_parameters(self) -> set[str]:
        """The parameters that set how far classes are stretched.

        A grid has the exact variance only at its own values.
        """
        return {name for index in self.strata.values() for name in names_in(index.log_variance or "0")}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        declared = [TIME, *self.compartments, *self.parameters, *self.define, *self.strata, *self.indexed]
        for name, count in Counter(declared).items():
            if count > 1:
                raise ValueError(f"{name!r} is declared twice (note that {TIME!r} stands for time)")
        self.definition_order()
        for name, text in self.define.items():
            self._check_expression(f"define.{name}", text, declared)
        for name, observable in self.observables.items():
            self._check_expression(f"observables.{name}", observable.value, declared)
            if name in self.compartments or name in self.flows:
                raise ValueError(f"observables.{name}: a compartment or a flow has that name")
        for name, compartment in self.compartments.items():
            self._check_expression(f"compartments.{name}", compartment.initial, declared[1:])
        for name, members in self.populations.items():
            _require(f"populations.{name}", members, self.compartments)
        for name, preset in self.presets.items():
            _require(f"presets.{name}.set", preset.set, [*self.compartments, *self.parameters, *self.define])
        self._check_strata()
        self._check_flows(declared)
        if self.fitting:
            self._check_fitting(self.fitting, declared)
        return self

    def _check_expression(self, where: str, text: str, known: Iterable[str]) -> None:
        _require(where, names_in(text), known)
        for index in indices_in(text):
            if not self.strata or (index and index not in self.strata):
                raise ValueError(
                    f"{where}: {index or 'a sum'!r} needs an index from 'strata'. {suggest(index, self.strata)}"
                )

    def _check_strata(self) -> None:
        _require("inputs", self.inputs, self.parameters)
        _require("importation", filter(None, [self.importation]), self.parameters)
        for name, index in self.strata.items():
            _require(f"strata.{name}", names_in(index.log_variance or "0"), self.parameters.keys() - self.inputs)
        for name, along in self.indexed.items():
            _require(f"parameters.{name}.over", [along], self.strata)
            if self.strata[along].finer:
                raise ValueError(f"parameters.{name}: has a value for each stratum, so {along} can have no 'finer'")
            count = len(self.strata[along])
            if [f"{name}_{at + 1}" in self.parameters for at in range(count + 1)] != [True] * count + [False]:
                raise ValueError(f"parameters.{name}: needs {count} values, one for each stratum of {along}")
        for name, compartment in self.compartments.items():
            _require(f"compartments.{name}.over", compartment.over, self.strata)
        counts = {name: max(len(index), len(index.finer or ())) for name, index in self.strata.items()}
        sizes = [math.prod(counts[index] for index in {*part.over}) for part in self.compartments.values()]
        if max(sum(sizes), math.prod(counts.values())) > MOST_STATES:
            raise ValueError(f"strata: give more than {MOST_STATES:,} states, the limit")

    def _check_flows(self, declared: list[str]) -> None:
        integrator = self.integrator
        for name, flow in self.flows.items():
            _require(f"flows.{name}", filter(None, (flow.source, flow.target)), self.compartments)
            self._check_expression(f"flows.{name}.rate", flow.rate, declared)
            ends = [set(self.compartments[end].over) for end in (flow.source, flow.target) if end]
            if ends and ends[0] != ends[-1]:
                raise ValueError(f"flows.{name}: its two compartments must be over the same strata")
            if flow.along and not (len(ends) == 2 and flow.along in ends[0]):
                raise ValueError(f"flows.{name}.along: needs a compartment under 'from' that is over {flow.along!r}")
            infects = flow.target in self.infected and flow.source not in self.infected
            if infects and not flow.infection and integrator == "bdf":
                raise ValueError(f"flows.{name}: leads into the infected, so mark it 'infection: true'")
            if flow.source == flow.target and not flow.along:
                raise ValueError(f"flows.{name}: needs a 'from' or a 'to', and they must differ")
            if flow.infection and flow.target not in self.infected:
                raise ValueError(f"flows.{name}: an infection must lead to a compartment under 'infected'")
        _require("infected", self.infected, self.compartments)
        reached = {None, *self.compartments} - set(self.infected)
        for _ in self.infected:
            reached |= {flow.target for flow in self.flows.values() if flow.source in reached}
        for name in self.infected:
            if name not in reached:
                raise ValueError(f"infected: no flow reaches {name!r}. Add a flow with 'to: {name}'")
            if self.infected.count(name) > 1:
                raise ValueError(f"infected: {name!r} is listed twice")

    def _check_fitting(self, fitting: Fitting, declared: list[str]) -> None:
        _require("fitting.onset", [fitting.onset], [*self.flows, *(() if fitting.totals else self.observables)])
        _require("fitting.set", fitting.set, [*self.parameters, *self.define])
        self._check_trials(fitting, declared)
        _require("fitting.assumed", fitting.assumed, self.parameters)
        for name, campaign in fitting.campaigns.items():
            _require(f"fitting.campaigns.{name}", [campaign.raises, *campaign.parameters], self.parameters)
        for name, direction in fitting.directions.items():
            if name in declared:
                raise ValueError(f"fitting.directions: {name!r} is declared twice")
            _require(f"fitting.directions.{name}", direction.moves, self.values.keys() - {fitting.scale, *self.inputs})
        if self.integrator == "bdf":
            _require("fitting.scale", [fitting.scale], self.parameters.keys() - self.inputs)
            if fitting.totals or HUMANS not in self.populations:
                raise ValueError(
                    f"fitting: a model with strata, very long rates or no 'totals' is fitted per head, so it lists "
                    f"its {HUMANS} under 'populations' and takes no 'totals'"
                )
            return
        members = [*self.populations.get(HUMANS, []), *self.populations.get(MOSQUITOES, [])]
        if sorted(members) != sorted(self.compartments) or len(fitting.totals) != 2:
            raise ValueError(
                f"fitting: 'populations' must put each compartment under {HUMANS} or {MOSQUITOES}, "
                "and 'totals' must give both"
            )
        if POPULATION in declared or fitting.scale in (*self.compartments, *self.define):
            raise ValueError(f"fitting: {POPULATION!r} and the scale must not name a compartment or definition")
        for name, text in fitting.totals.items():
            _require(f"fitting.totals.{name}", names_in(text), [POPULATION, fitting.scale])

    def _check_trials(self, fitting: Fitting, declared: list[str]) -> None:
        if fitting.trials and fitting.totals:
            raise ValueError("fitting.trials: need a model that is fitted per head, with no 'totals'")
        own = [*AGE_NAMES, *fitting.trial_definitions]
        if fitting.trials and (taken := set(own) & set(declared)):
            raise ValueError(f"fitting.trials: keep the name {min(taken)!r} for themselves. Rename the model's")
        for name, text in fitting.trial_definitions.items():
            self._check_expression(f"fitting.trial_definitions.{name}", text, [*declared, *own])
        definition_order(self.define | fitting.trial_definitions)
        for name, trial in fitting.trials.items():
            changes = trial.set | trial.both_arms
            _require(f"fitting.trials.{name}", changes, self.parameters)
            if trial.prevalence or trial.measure == PREVALENCE:
                _require(f"fitting.trials.{name}", [PREVALENCE], [*fitting.trial_definitions, *self.observables])

    def refined(self) -> "Model":
        """The same model on its finer grid, for totals. It is the model itself where no index has one."""
        if not any(index.finer for index in self.strata.values()):
            return self
        return self.model_copy(update={"strata": {name: index.refined() for name, index in self.strata.items()}})

    def definition_order(self) -> list[str]:
        return definition_order(self.define)

    @property
    def values(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.parameters.items()}

    def with_values(self, changes: Mapping[str, str | float]) -> "Model":
        """A copy with other values for parameters, initial compartments or definitions."""
        content = self.model_dump()
        for name, value in changes.items():
            if name in self.parameters:
                content["parameters"][name]["value"] = value
            elif name in self.compartments:
                content["compartments"][name]["initial"] = value
            elif name in self.define:
                content["define"][name] = value
            else:
                known = [*self.parameters, *self.compartments, *self.define]
                raise UserError(f"{self.name} has no {name!r} to set. {suggest(name, known)}")
        return validate(Model, content, self.name)

    def with_preset(self, name: str | None) -> "Model":
        if name is None:
            return self
        if name not in self.presets:
            raise UserError(f"{self.name} has no preset {name!r}. {suggest(name, self.presets)}")
        preset = self.presets[name]
        return self.with_values(preset.set).model_copy(update={"time_unit": preset.time_unit or self.time_unit})


def _require(where: str, used: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in sorted(used):
        if name not in known:
            raise ValueError(f"{where}: unknown name {name!r}. {suggest(name, known)}")
