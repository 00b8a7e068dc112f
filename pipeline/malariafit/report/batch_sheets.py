"""A batch's stored tables as the sheets of a workbook, with headings in plain words."""

import calendar
from collections.abc import Mapping
from typing import Any

from malariafit.base.records import Rows
from malariafit.report.page.wording import words
from malariafit.report.workbook import COUNT, DECIMAL, FINE_SHARE, SHARE, YEAR, SheetColumn, WorkbookSheet

PLACE = SheetColumn("Place", "place")
ENDS = {"median": "", "q025": ", at least", "q975": ", at most"}
QUANTITIES = {
    "r0": ("R0", DECIMAL),
    "prevalence": ("Children with parasites", FINE_SHARE),
    "incidence": ("Episodes per 1,000 people", COUNT),
    "all_episodes": ("All episodes", COUNT),
}
NOT_FITTED = "No place has been fitted."
NO_MONTHS = "This needs cases by month, which the batch does not have enough of."
FORECASTS = "These are cases reported, if reporting stays as it has been. No weather or campaign is allowed for."
READING = (
    "Each figure is a best estimate, the median. “At least” and “at most” are the ends of its 95% range, if the model "
    "is right. Episodes are all those of illness, reported or not. R0 is how many new infections each one causes, at "
    "each step between person and mosquito."
)


def _with_range(heading: str, prefix: str, style: str) -> list[SheetColumn]:
    return [SheetColumn(heading + end, prefix + key, style) for key, end in ENDS.items()]


ESTIMATED = [column for key, (title, style) in QUANTITIES.items() for column in _with_range(title, f"{key}_", style)]


def _by_place_and_year(yearly: Rows) -> dict[tuple[str, str], dict[str, Any]]:
    rows: dict[tuple[str, str], dict[str, Any]] = {}
    for row in yearly:
        wide = rows.setdefault((row["place"], row["year"]), {"place": row["place"], "year": row["year"]})
        wide |= {f"{row['quantity']}_{key}": row[key] for key in ENDS}
    return rows


def estimates(places: Rows, yearly: Rows, classes: Rows) -> WorkbookSheet:
    by_year, rows = _by_place_and_year(yearly), {row["place"]: dict(row) for row in places}
    for place, row in rows.items():
        row |= by_year.get((place, row["year"]), {})
    for row in classes:
        rows[row["place"]] |= {row["by"]: words(row["class"]), "level_from": f"the {row['level_from']}"}
    columns = [
        PLACE,
        SheetColumn("Rank", "rank", YEAR),
        SheetColumn("Year", "year", YEAR),
        *ESTIMATED,
        SheetColumn("Confirmed cases per 1,000 people", "cases_per_1000", COUNT),
        SheetColumn("Class by prevalence", "prevalence"),
        SheetColumn("Class by episodes", "incidence"),
        *(
            SheetColumn("The level comes from", "level_from"),
            SheetColumn("The fit", "status"),
            SheetColumn("Problem", "problem"),
        ),
    ]
    return WorkbookSheet("Estimates", columns, list(rows.values()), NOT_FITTED)


def years(yearly: Rows) -> WorkbookSheet:
    columns = [PLACE, SheetColumn("Year", "year", YEAR), *ESTIMATED]
    return WorkbookSheet("Each year", columns, list(_by_place_and_year(yearly).values()), NOT_FITTED)


def trends(stored: Rows) -> WorkbookSheet:
    """The stored ratios become changes."""
    rows = [row | {key: float(row[key]) - 1 for key in (*ENDS, "own_change") if row[key]} for row in stored]
    columns = [
        PLACE,
        SheetColumn("From", "since", YEAR),
        SheetColumn("To", "until", YEAR),
        *_with_range("Change in episodes per head", "", SHARE),
        SheetColumn("Chance that they fell", "prob_fell", SHARE),
        SheetColumn("Its counts left the common trend most after", "own_change_after", YEAR),
        SheetColumn("Its counts since, against that trend", "own_change", SHARE),
    ]
    return WorkbookSheet("Trends", columns, rows, NOT_FITTED)


def seasons(stored: Rows) -> WorkbookSheet:
    months = ("peak", "best_4_first", "best_4_last")
    rows = [
        row | {key: calendar.month_name[int(row[key])] for key in months if row[key]} | {"best_4_median": share}
        for row, share in ((row, row["best_4_share"]) for row in stored)
    ]
    columns = [
        PLACE,
        SheetColumn("Months of counts", "months", COUNT),
        SheetColumn("Peak month", "peak"),
        SheetColumn("Best four months, from", "best_4_first"),
        SheetColumn("Best four months, to", "best_4_last"),
        *_with_range("Their share of the cases", "best_4_", SHARE),
        *(
            SheetColumn("Chance that chemoprevention suits", "prob_chemoprevention", SHARE),
            SheetColumn("Remark", "remark"),
        ),
    ]
    return WorkbookSheet("Seasons", columns, rows, NO_MONTHS)


def forecasts(stored: Rows) -> WorkbookSheet:
    """A year's total has columns of its own, so that no sum counts its cases twice."""
    rows = []
    for row in stored:
        is_total = row["month"].endswith("total")
        month = "Whole year" if is_total else calendar.month_name[int(row["month"][5:])]
        cases = {f"{'year' if is_total else 'month'}_{key}": row[key] for key in ENDS}
        rows.append({"place": row["place"], "year": row["month"][:4], "month": month} | cases)
    columns = [
        PLACE,
        SheetColumn("Year", "year", YEAR),
        SheetColumn("Month", "month"),
        *_with_range("Cases reported in the month", "month_", COUNT),
        *_with_range("Cases reported in the year", "year_", COUNT),
    ]
    return WorkbookSheet("Forecasts", columns, rows, NO_MONTHS)


def plan(name: str, record: Mapping[str, Any] | None) -> WorkbookSheet:
    if not record:
        return WorkbookSheet("Plan", [], [], f"No plan has been made. Run: malariafit allocate {name} --budget AMOUNT")
    currency, period = record["currency"], record["period"]
    columns = [
        PLACE,
        SheetColumn("Package", "title"),
        SheetColumn(f"Cost in {currency}, {period}", "cost", COUNT),
        *_with_range("Episodes averted", "averted_", COUNT),
        SheetColumn("Cost for each episode averted", "cost_per_episode", DECIMAL),
        SheetColumn("Chance that it is best", "prob_best", SHARE),
        SheetColumn("The choice", "choice"),
        SheetColumn("Next likeliest package", "next_best"),
        SheetColumn("Its chance", "prob_next_best", SHARE),
        SheetColumn("Episodes above today’s control, with this plan", "added_with_the_plan", COUNT),
        SheetColumn("Episodes above today’s control, if nothing is bought", "added_by_buying_nothing", COUNT),
        SheetColumn("People", "people", COUNT),
    ]
    return WorkbookSheet("Plan", columns, record["places"])


def sources(of_data: Rows, model: str, record: Mapping[str, Any] | None) -> WorkbookSheet:
    """`of_data` are the rows of the tables' records of sources."""
    held: dict[tuple[str, str, str], list[int]] = {}
    for row in of_data:
        held.setdefault((row["measure"], row["source"], row["file"]), []).append(int(row["year"]))
    rows: Rows = [
        {"kind": "Data", "item": words(measure), "source": source or "None given", "file": file}
        | {"first": min(dates), "last": max(dates)}
        for (measure, source, file), dates in held.items()
    ]
    rows += [{"kind": "Model", "item": "equations and values", "source": model}] if model else []
    columns = [
        SheetColumn("Kind", "kind"),
        SheetColumn("Item", "item"),
        SheetColumn("Source", "source"),
        SheetColumn("File", "file"),
    ]
    columns += [SheetColumn("First year", "first", YEAR), SheetColumn("Last year", "last", YEAR)]
    if record:
        rows += [{"kind": "Effect", "item": item, "source": source} for item, source in record["effects"].items()]
        rows += [{"kind": "Price"} | row for row in record["prices"]]
        columns += _with_range(f"Price in {record['currency']}", "", DECIMAL)
        columns.append(SheetColumn("People who share one", "shared_by", DECIMAL))
    return WorkbookSheet("Sources", columns, rows, "The tables have no record of their sources.")


def notes(by_topic: Mapping[str, list[str]]) -> WorkbookSheet:
    rows = [{"topic": topic, "note": note} for topic, each in by_topic.items() for note in each if note]
    return WorkbookSheet("Notes", [SheetColumn("About", "topic"), SheetColumn("Note", "note")], rows)
