"""What configs/packages.yaml may say."""

from typing import Literal, Self

from pydantic import Field, model_validator

from malariafit.base.settings import Settings
from malariafit.interventions.intervention import Intervention
from malariafit.interventions.scenarios import BASELINE, require_once, require_within
from malariafit.models.declaration import Name

NOTHING = "nothing"  # the package that is always on offer, and with which the others are compared


class Package(Settings):
    title: str = ""
    interventions: list[str] = Field(min_length=1)


class Packages(Settings):
    format: Literal[1] = 1
    years: int = Field(default=3, ge=1, le=30)
    draws: int = Field(default=200, ge=16, le=1024)
    shared_effects: list[str] = []  # fitted parameters that are high or low in all places at once
    interventions: dict[str, Intervention]
    unfunded: Package | None = None  # what happens in every place, at no cost
    packages: dict[Name, Package] = Field(min_length=1, max_length=11)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in {NOTHING, BASELINE}.intersection(self.packages):
            raise ValueError(f"packages.{name}: is always run, as a comparison. Choose another name")
        require_within(self.years, self.interventions)
        require_once("unfunded.interventions", self.everywhere, self.interventions)
        for name, package in self.packages.items():
            given = [*self.everywhere, *package.interventions]
            require_once(f"packages.{name}.interventions", given, self.interventions)
        return self

    @property
    def everywhere(self) -> list[str]:
        return self.unfunded.interventions if self.unfunded else []

    @property
    def contents(self) -> dict[str, list[str]]:
        """The interventions that each package pays for, with `NOTHING` first."""
        return {NOTHING: []} | {name: package.interventions for name, package in self.packages.items()}

    @property
    def bought(self) -> list[str]:
        """The interventions that any package pays for."""
        return list(dict.fromkeys(name for names in self.contents.values() for name in names))

    def title_of(self, package: str) -> str:
        return "Nothing new" if package == NOTHING else self.packages[package].title or package

    @property
    def if_unfunded(self) -> str:
        """What becomes of a place that gets nothing, as a clause."""
        if not self.unfunded:
            return "today's control goes on at no cost"
        return self.unfunded.title or f"each place has only {', '.join(self.everywhere)}"
