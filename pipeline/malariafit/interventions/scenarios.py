"""What configs/scenarios.yaml may say."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from malariafit.base.errors import suggest
from malariafit.base.settings import Settings
from malariafit.interventions.intervention import Intervention
from malariafit.models.declaration import Model, Name
from malariafit.models.expressions import Number

BASELINE = "no_change"
MAIN_UNLESS_MARKED = 5


class Scenario(Settings):
    title: str = ""
    source: str = ""
    main: bool = False  # one of the few that a summary shows
    only_for: list[str] = []  # the names of the only models to run it
    not_for: list[str] = []
    interventions: list[str] = Field(min_length=1)

    def is_for(self, model: Model) -> bool:
        return model.name not in self.not_for and (not self.only_for or model.name in self.only_for)


class Lever(Settings):
    """A share cut from a parameter, or a value that it is raised to."""

    parameter: str
    change: Literal["cut", "raise"]
    most: Number = Field(default=1, gt=0)
    title: str = ""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.change == "cut" and self.most > 1:
            raise ValueError("most: a cut is a share, so it must be at most 1")
        return self

    def pull(self, fitted: np.ndarray, amount: Any) -> np.ndarray:
        return fitted * (1 - amount) if self.change == "cut" else np.maximum(fitted, amount)


class SobolSettings(Settings):
    spread: Number = Field(default=0.25, gt=0, lt=1)
    samples: Literal[64, 128, 256, 512, 1024, 2048, 4096, 8192] = 1024


class Plan(Settings):
    format: Literal[1] = 1
    years: int = Field(ge=2, le=100)
    draws: int = Field(default=400, ge=16, le=4096)
    elimination_cases_per_1000: Number = Field(gt=0)
    imported_per_10000: list[Annotated[Number, Field(ge=0)]] = Field(default=[0.01, 0.1, 1], max_length=8)  # a year
    interventions: dict[str, Intervention] = {}
    scenarios: dict[Name, Scenario] = Field(default={}, max_length=40)
    effort: dict[Name, Lever] = Field(default={}, max_length=12)
    map: list[tuple[str, str]] = []  # pairs of levers; a model gets the first that it has
    sensitivity: SobolSettings = SobolSettings()

    @field_validator("map", mode="before")
    @classmethod
    def _one_pair_or_several(cls, given: Any) -> Any:
        return [given] if isinstance(given, list | tuple) and given and isinstance(given[0], str) else given or []

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if BASELINE in self.scenarios:
            raise ValueError(f"scenarios.{BASELINE}: is always run, as the comparison. Choose another name")
        require_within(self.years, self.interventions)
        for name, scenario in self.scenarios.items():
            require_once(f"scenarios.{name}.interventions", scenario.interventions, self.interventions)
        for pair in self.map:
            require_once("map", pair, self.effort)
            if len({self.effort[name].parameter for name in pair}) == 1:
                raise ValueError("map: its two levers must act on different parameters")
        return self

    def named_parameters(self) -> Iterator[tuple[str, str]]:
        """Each key of the file that names a parameter, with that parameter."""
        for name, intervention in self.interventions.items():
            yield from ((f"interventions.{name}", parameter) for parameter in intervention.parameters)
        yield from ((f"effort.{name}", lever.parameter) for name, lever in self.effort.items())

    def parts_of(self, scenario: str) -> list[Intervention]:
        names = [] if scenario == BASELINE else self.scenarios[scenario].interventions
        return [self.interventions[name] for name in names]

    def parameters_of(self, scenario: str) -> set[str]:
        return {name for part in self.parts_of(scenario) for name in part.parameters}

    def end_of(self, scenario: str) -> float | None:
        """When the last of its interventions stops. None if any lasts to the end of the projection."""
        last = max((part.end or self.years for part in self.parts_of(scenario)), default=self.years)
        return last if last < self.years else None

    def scenarios_for(self, model: Model) -> dict[str, Scenario]:
        return {name: scenario for name, scenario in self.scenarios.items() if scenario.is_for(model)}

    def size_is_assumed(self, scenario: str) -> bool:
        return not all(part.size_source for part in self.parts_of(scenario))

    def title_of(self, scenario: str) -> str:
        return "No change" if scenario == BASELINE else self.scenarios[scenario].title or scenario

    def main_among(self, applicable: Iterable[str]) -> list[str]:
        """The scenarios that a summary shows: those marked `main`, or else the first few."""
        names = [name for name in applicable if name != BASELINE]
        return [name for name in names if self.scenarios[name].main] or names[:MAIN_UNLESS_MARKED]

    @property
    def changes_at(self) -> list[float]:
        """When any intervention starts, gains strength or ends."""
        return [time for intervention in self.interventions.values() for time in intervention.changes_at]


def require_within(years: int, interventions: Mapping[str, Intervention]) -> None:
    for name, intervention in interventions.items():
        for key in ("start", "end"):
            if (time := getattr(intervention, key) or 0) > years or intervention.start == years:
                raise ValueError(
                    f"interventions.{name}.{key}: {time:g} is not within the {years} years projected. "
                    "Times are in years after the end of the data, not calendar years"
                )


def require_once(where: str, names: Sequence[str], known: Iterable[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{where}: {name!r} is not defined in this file. {suggest(name, known)}")
        if names.count(name) > 1:
            raise ValueError(f"{where}: {name!r} is listed twice")
