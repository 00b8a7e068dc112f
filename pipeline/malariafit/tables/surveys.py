"""A parasite survey, as a fit takes it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Survey:
    """Prevalence by microscopy at 6-59 months, as shares, with the months of fieldwork written as 2022-10."""

    year: int
    first_month: str | None
    last_month: str | None
    prevalence: float
    low: float | None
    high: float | None
    examined: int | None
    name: str
