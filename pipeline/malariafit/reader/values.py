"""What the reader gives back."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Value(NamedTuple):
    value: float
    low: float | None = None
    high: float | None = None


class Fieldwork(NamedTuple):
    """How a survey's prevalence was found. Months are written as 2022-10."""

    first_month: str | None = None
    last_month: str | None = None
    examined: int | None = None
    survey: str | None = None

    def over(self, known: "Fieldwork") -> "Fieldwork":
        """With what it leaves out taken from the other."""
        return known._replace(**{name: given for name, given in self._asdict().items() if given})

    def contradicts(self, other: "Fieldwork") -> bool:
        """Whether both give their months, or both a name, and these differ."""
        pairs = [(getattr(self, name), getattr(other, name)) for name in ("first_month", "last_month", "survey")]
        return any(own and given and own != given for own, given in pairs)

    def __str__(self) -> str:
        months = self.first_month and f"{self.first_month} to {self.last_month}"
        return ", ".join(filter(None, [self.survey, months, f"{self.examined:,} examined" if self.examined else ""]))


class Doubt(NamedTuple):
    """Why a series may not be the measure that was wanted. `add` refuses it until that is settled."""

    reason: str
    remedy: str
    withholds: bool = False  # the values are known to be something else, and are not given


@dataclass(frozen=True)
class Series:
    measure: str
    label: str  # the file's own words for it
    values: dict[int, Value]
    per: int = 0  # the denominator of a rate
    doubts: tuple[Doubt, ...] = ()
    fieldwork: dict[int, Fieldwork] = field(default_factory=dict)
    extent: str = ""  # the boundaries that all its years keep to, where its file shows that

    @property
    def doubt(self) -> Doubt | None:
        return next(iter(self.doubts), None)
