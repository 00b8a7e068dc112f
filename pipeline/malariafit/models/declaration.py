"""What a model file may hold, and the checks that need no algebra."""

import graphlib
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from malariafit.base.errors import UserError, suggest
from malariafit.base.settings import Settings, validate
from malariafit.models.expressions import Expression, Number, names_in

TIME = "t"
POPULATION = "population"
HUMANS, MOSQUITOES = "humans", "mosquitoes"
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

    @classmethod
    def expand(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"initial": given}


class Flow(Settings):
    source: str | None = Field(default=None, alias="from")
    target: str | None = Field(default=None, alias="to")
    rate: Expression
    infection: bool = False


class Preset(Settings):
    """Published values of parameters, initial compartments or definitions."""

    source: str = ""
    set: dict[str, Expression] = {}
    duration: Number | None = None  # of the source's simulation, in the preset's time unit
    time_unit: str | None = None


class Fitting(Settings):
    """How a vector-host model is tied to a place."""

    scale: Name  # R0 squared is proportional to it
    totals: dict[Literal["humans", "mosquitoes"], Expression]  # from `population` and the scale; 1 for shares
    onset: str = "onset"  # the flow that counts as cases
    set: dict[str, Expression] = {}  # values that replace the model's own in a fit


class Model(Settings):
    format: Literal[1] = 1
    name: str = "model"
    title: str = ""
    source: str = ""
    notes: str = ""
    time_unit: str = "days"
    compartments: dict[Name, Compartment] = Field(min_length=1)
    infected: list[str] = []
    populations: dict[str, list[str]] = {}
    parameters: dict[Name, Parameter] = {}
    define: dict[Name, Expression] = {}
    flows: dict[Name, Flow] = Field(min_length=1)
    presets: dict[str, Preset] = {}
    fitting: Fitting | None = None

    @classmethod
    def expand(cls, given: Any) -> Any:
        """`{from: [S, I], each: death}` stands for one flow from each, at `death` per head."""
        if not isinstance(given, dict) or not isinstance(given.get("flows"), dict):
            return given
        flows: dict[str, Any] = {}
        for name, flow in given["flows"].items():
            parts = {name: flow}
            if isinstance(flow, dict) and "each" in flow:
                if not isinstance(flow.get("from"), list) or "rate" in flow:
                    raise ValueError(f"flows.{name}: 'each' goes with a list under 'from', and with no 'rate'")
                rest = {key: value for key, value in flow.items() if key != "each"}
                parts = {
                    f"{name}_{source}": rest | {"from": source, "rate": f"({flow['each']}) * {source}"}
                    for source in flow["from"]
                }
            if repeated := flows.keys() & parts.keys():
                raise ValueError(f"flows.{name}: there are two flows named {min(repeated)!r}")
            flows |= parts
        return given | {"flows": flows}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        declared = [TIME, *self.compartments, *self.parameters, *self.define]
        for name in declared:
            if declared.count(name) > 1:
                raise ValueError(f"{name!r} is declared twice (note that {TIME!r} stands for time)")
        for name, text in self.define.items():
            _require(f"define.{name}", names_in(text), declared)
        self.definition_order()
        for name, compartment in self.compartments.items():
            _require(f"compartments.{name}", names_in(compartment.initial), self.parameters)
        for name, members in self.populations.items():
            _require(f"populations.{name}", members, self.compartments)
        for name, preset in self.presets.items():
            _require(f"presets.{name}.set", preset.set, declared[1:])
        self._check_flows(declared)
        if self.fitting:
            self._check_fitting(self.fitting, declared)
        return self

    def _check_flows(self, declared: list[str]) -> None:
        for name, flow in self.flows.items():
            _require(f"flows.{name}", filter(None, (flow.source, flow.target)), self.compartments)
            _require(f"flows.{name}.rate", names_in(flow.rate), declared)
            if flow.source == flow.target:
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
        members = [*self.populations.get(HUMANS, []), *self.populations.get(MOSQUITOES, [])]
        if sorted(members) != sorted(self.compartments) or len(fitting.totals) != 2:
            raise ValueError(
                f"fitting: 'populations' must put each compartment under {HUMANS} or {MOSQUITOES}, "
                "and 'totals' must give both"
            )
        if POPULATION in declared or fitting.scale in (*self.compartments, *self.define):
            raise ValueError(f"fitting: {POPULATION!r} and the scale must not name a compartment or definition")
        _require("fitting.onset", [fitting.onset], self.flows)
        _require("fitting.set", fitting.set, [*self.parameters, *self.define])
        for name, text in fitting.totals.items():
            _require(f"fitting.totals.{name}", names_in(text), [POPULATION, fitting.scale])

    def definition_order(self) -> list[str]:
        needs = {name: sorted(names_in(text) & self.define.keys()) for name, text in self.define.items()}
        try:
            return list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            raise ValueError(f"define: these depend on each other: {' -> '.join(error.args[1])}") from error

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
