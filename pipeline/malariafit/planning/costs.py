"""What configs/costs.yaml may say, and the price of reaching one person."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from malariafit.base.errors import UserError, suggest
from malariafit.base.settings import Settings
from malariafit.inference.priors import Prior
from malariafit.interventions.intervention import shared_scores
from malariafit.models.expressions import Number
from malariafit.planning.packages import Packages

FURTHEST_SCORE = 4.0  # beyond any of a thousand draws


class UnitCost(Settings):
    title: str = ""
    intervention: str
    price: Prior
    shared_by: Number = Field(default=1, gt=0)  # people
    source: str = ""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.price.at(np.array(-FURTHEST_SCORE)) < 0:
            raise ValueError("price: can be below zero. Give a number from 0, or a prior such as a lognormal")
        return self


class Costs(Settings):
    format: Literal[1] = 1
    currency: str = Field(min_length=1)
    costs: dict[str, UnitCost]

    def check(self, packages: Packages, where: str) -> None:
        """Refuse a price of nothing known, and an intervention that would be free by oversight."""
        for name, cost in self.costs.items():
            if cost.intervention not in packages.interventions:
                remedy = suggest(cost.intervention, packages.interventions)
                raise UserError(f"{where}: costs.{name}: the packages have no {cost.intervention!r}. {remedy}")
        for name in packages.bought:
            if not any(cost.intervention == name for cost in self.costs.values()):
                raise UserError(f"{where}: has no cost with `intervention: {name}`. Add one, even if its price is 0.")

    def for_each_person(self, interventions: Sequence[str], draws: int | None = None) -> np.ndarray:
        """The price of reaching a person once, by intervention: at the medians, or else as (draws, interventions)."""
        prices = np.zeros((draws or 1, len(interventions)))
        for name, cost in self.costs.items():
            if cost.intervention in interventions:
                scores = shared_scores(draws, "price", name) if draws else np.zeros(1)
                prices[:, interventions.index(cost.intervention)] += cost.price.at(scores) / cost.shared_by
        return prices if draws else prices[0]
