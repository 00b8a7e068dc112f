"""What the reader gives back."""

from dataclasses import dataclass, field
from typing import NamedTuple

from malariafit.reader.observation import Observation, Value


class Objection(NamedTuple):
    """Why a series may not be the measure that was wanted. `add` refuses it until that is settled."""

    reason: str
    remedy: str
    withholds: bool = False  # the values are known to be something else, and are not given
    passable: bool = False  # `add` goes on without the series, if the file has others


@dataclass(frozen=True)
class FileSeries:
    """The observations in one column or indicator of a file."""

    measure: str
    label: str  # the file's own words for it
    observations: list[Observation]
    per: int = 0  # the denominator, if the values are rates
    objections: tuple[Objection, ...] = ()
    extent: str = ""  # the boundaries that all its years keep to, where its file shows that
    parts: list[Observation] = field(default_factory=list)  # its months, quarters or weeks
    summed: frozenset[int] = frozenset()  # the years among `observations` that the file gives only by those parts
    unfinished: dict[int, str] = field(default_factory=dict)  # the warning of each year that they do not cover

    @property
    def values(self) -> dict[int, Value]:
        """The values by year, for a measure that has one value a year."""
        return {row.year: row.numbers for row in self.observations}

    @property
    def stated(self) -> list[Observation]:
        """The observations that do not follow from the parts."""
        return [row for row in self.observations if row.year not in self.summed]

    @property
    def objection(self) -> Objection | None:
        return next(iter(self.objections), None)
