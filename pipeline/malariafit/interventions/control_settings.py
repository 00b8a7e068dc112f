"""What configs/control.yaml may say."""

from typing import Literal, Self

from pydantic import Field, model_validator

from malariafit.base.errors import UserError, suggest
from malariafit.base.settings import Settings
from malariafit.models.declaration import TIME, Model, Name
from malariafit.models.expressions import Expression, Number, names_in


class Control(Settings):
    """A parameter that the schedule sets, at a cost of weight × control² / 2 per unit of time."""

    title: str = ""
    lower: Number = 0
    upper: Number
    weight: Number = Field(gt=0)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.lower >= self.upper:
            raise ValueError("lower must be below upper")
        return self


class Variation(Settings):
    set: dict[str, Number] = {}  # parameters
    weights: dict[str, Number] = {}


class Reference(Settings):
    model: str
    preset: str | None = None
    set: dict[str, Expression] = {}  # parameters, initial compartments or definitions
    variations: dict[Name, dict[str, Variation]] = Field(default={}, max_length=12)  # by group, then by label


class Fitted(Settings):
    analysis: str
    draws: int = Field(default=400, ge=16, le=4096)
    optimised_draws: int = Field(default=32, ge=1, le=512)


class ControlPlan(Settings):
    format: Literal[1] = 1
    controls: dict[str, Control] = Field(min_length=1)
    terminal_cost: Expression = "0"
    running_cost: Expression = "0"
    duration: Number = Field(gt=0)
    steps: int = Field(default=400, ge=1, le=10_000)
    tolerance: Number = Field(default=1e-4, gt=0, le=0.01)
    most_sweeps: int = Field(default=500, ge=1, le=100_000)
    reference: Reference
    fitted: Fitted | None = None

    def check_against(self, model: Model) -> None:
        for name, control in self.controls.items():
            if name not in model.parameters:
                raise UserError(f"controls: {model.name} has no parameter {name!r}. {suggest(name, model.parameters)}")
            parameter = model.parameters[name]
            if not (parameter.allows(control.lower) and parameter.allows(control.upper)):
                raise UserError(f"controls.{name}: its bounds are impossible: it must be {parameter.range}.")
        known = [TIME, *model.compartments, *model.parameters, *model.define]
        for key in ("terminal_cost", "running_cost"):
            for name in sorted(names_in(getattr(self, key)) - set(known)):
                raise UserError(f"{key}: {model.name} has no {name!r}. {suggest(name, known)}")

    def weights_for(self, model: Model, variation: Variation, where: str) -> dict[str, float]:
        """Check a variation, and give the controls' weights under it."""
        settable = [name for name in model.parameters if name not in self.controls]
        for name, value in variation.set.items():
            if name not in settable:
                raise UserError(f"{where}.set: {name!r} is a control or no parameter. {suggest(name, settable)}")
            if not model.parameters[name].allows(value):
                raise UserError(f"{where}.set: {name} must be {model.parameters[name].range}, not {value:g}.")
        for name, value in variation.weights.items():
            if name not in self.controls or value <= 0:
                raise UserError(
                    f"{where}.weights.{name}: needs a weight above 0 for one of {', '.join(self.controls)}."
                )
        return {name: control.weight for name, control in self.controls.items()} | variation.weights
