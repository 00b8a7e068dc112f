"""SEIR series from yearly counts, in two forms."""

from collections.abc import Mapping

from malariafit.base.units import YEAR

Row = dict[str, float | None]


def thesis_row(population: float, cases: float, deaths: float | None) -> Row:
    """A year's SEIR states by Ankomah (2012), section 4.4.1.

    It takes a whole year's cases as the number infectious at once.
    """
    exposed = cases * 2 / 365
    recovered = None if deaths is None else cases - deaths
    susceptible = None if recovered is None else population - exposed - cases - recovered
    return {"susceptible": susceptible, "exposed": exposed, "infectious": cases, "recovered": recovered}


def stock_row(population: float, cases: float, deaths: float | None, days: Mapping[str, float]) -> Row:
    """The mean number in each state: the daily flow into it, times the days spent there."""
    entering = {"exposed": cases, "infectious": cases, "recovered": cases - (deaths or 0)}
    stocks = {state: count / YEAR * days[state] for state, count in entering.items()}
    return {"susceptible": population - sum(stocks.values()), **stocks}
