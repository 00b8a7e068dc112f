"""The three tables of the places' months."""

from collections.abc import Sequence

from malariafit.base.records import Rows
from malariafit.months import alerts, seasons
from malariafit.months.filtering import QUANTILES
from malariafit.months.place_months import PlaceMonths

COLUMNS = {
    "seasons": ("place", "months", *seasons.COLUMNS, "remark"),
    "forecast": ("place", "month", *QUANTILES, "reported_so_far"),
    "alerts": ("place", *alerts.COLUMNS),
}


def tables_of(places: Sequence[PlaceMonths]) -> dict[str, Rows]:
    """By the names in `COLUMNS`. Every place has a row of `seasons`, whose remark says what it lacks."""
    tables: dict[str, list] = {name: [] for name in COLUMNS}
    for each in places:
        months = sum(cases is not None for cases in each.reported)
        season = {"months": months, **(each.season or {}), "remark": f"{each.remark} {each.caution}".strip()}
        for name, rows in (("seasons", [season]), ("forecast", [*each.forecast, *each.total]), ("alerts", each.alerts)):
            tables[name] += [dict.fromkeys(COLUMNS[name]) | {"place": each.place, **row} for row in rows]
    return dict(tables)
