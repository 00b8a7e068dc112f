"""What the reader gives back."""

from dataclasses import dataclass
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

    @property
    def values(self) -> dict[int, Value]:
        """The values by year, for a measure that has one value a year."""
        return {row.year: row.numbers for row in self.observations}

    @property
    def objection(self) -> Objection | None:
        return next(iter(self.objections), None)
