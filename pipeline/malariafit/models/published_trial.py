"""A published trial, as a model file describes it."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from malariafit.base.settings import Settings
from malariafit.models.expressions import Number

AGE_NAMES = ("from_age", "to_age")  # by which a model's `trial_definitions` know a trial's ages
TIMES_IN_A_FOLLOW_UP = 8


class Trial(Settings):
    """The share of a measure that an intervention left, against a control arm, with its 95% interval if published."""

    title: str
    source: str = ""
    intervention: str = ""  # its name in configs/scenarios.yaml
    set: dict[str, Number] = {}  # in the treated arm. With none, that arm gets the intervention's own changes
    both_arms: dict[str, Number] = {}
    prevalence: Number | None = Field(default=None, gt=0, lt=1)  # of the control arm; unless given, the place's own
    ages: tuple[Number, Number] = (0, 200)
    measure: Literal["episodes", "prevalence"] = "episodes"
    months: list[Number] = Field(default=[], max_length=60)  # of its surveys, since the intervention began
    years: Number | None = Field(default=None, gt=0, le=100)  # of continuous follow-up, in place of surveys
    rate_ratio: Number = Field(gt=0)
    low: Number | None = None
    high: Number | None = None
    set_the_size: bool = False  # whether the intervention's size was taken from this trial

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.months) == bool(self.years):
            raise ValueError("give either the 'months' of its surveys, or its 'years' of follow-up")
        if not (np.diff([0, *self.months, 1201]) > 0).all():
            raise ValueError("months: must rise from above 0, to 1,200 at most")
        if not (self.set or self.intervention):
            raise ValueError("name an 'intervention', or the parameters to 'set'")
        if (self.low is None) != (self.high is None):
            raise ValueError("give both 'low' and 'high', or neither")
        if not 0 <= self.ages[0] < self.ages[1]:
            raise ValueError("ages: give the youngest and then the oldest, in years")
        return self

    @property
    def age_names(self) -> dict[str, float]:
        return dict(zip(AGE_NAMES, self.ages, strict=True))

    @property
    def times(self) -> list[float]:
        """The months at which the measure is taken."""
        if self.years is None:
            return self.months
        return (12 * self.years * (np.arange(TIMES_IN_A_FOLLOW_UP) + 0.5) / TIMES_IN_A_FOLLOW_UP).tolist()
