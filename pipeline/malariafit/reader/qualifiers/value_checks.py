"""What the values themselves, and the way they are laid out, say against a series."""

import datetime
from collections.abc import Iterator

from malariafit.reader.cells import cell_at, option, shown
from malariafit.reader.measures.choice import Candidate
from malariafit.reader.measures.counts import MANY
from malariafit.reader.measures.dating import Dated
from malariafit.reader.options import REPORTED, SHARES, Options
from malariafit.reader.qualifiers.texts import mark_of, marks_on
from malariafit.reader.qualifiers.totals import mismatches
from malariafit.reader.qualifiers.weighing import OVERRULE
from malariafit.reader.series import FileSeries, Objection

MOST_TOLD = 3  # of one kind
FURTHEST_AHEAD = 20  # years; Nepal's calendar is 57 ahead


def objections_from_values(
    series: FileSeries, dated: Dated, used: Dated, options: Options, warnings: list[str]
) -> list[Objection]:
    """`dated` are the series' cells, and `used` those that gave its values."""
    found = list(_merged(dated))
    if series.measure not in SHARES and not series.per:
        found += mismatches(used, series.measure != "population" and not options.cumulative, options.decimal)
    where = used[0][0].table.where if used else ""
    if (
        series.measure in REPORTED
        and (last := max(series.values, default=0)) > datetime.date.today().year + FURTHEST_AHEAD
    ):
        found.append((f"{where}: {last} is far in the future, so it may be a year of another calendar.", True))
    warnings += [reason for reason, grave in found if not grave or options.ignore_remarks][:MOST_TOLD]
    warnings += [*_hidden(used), *list(_unexplained_marks(used))[:MOST_TOLD], *_zero_years(series, where)]
    return [
        Objection(reason, f"Correct the file. {OVERRULE}.")
        for reason, grave in found
        if grave and not options.ignore_remarks
    ][:MOST_TOLD]


def _merged(dated: Dated) -> Iterator[tuple[str, bool]]:
    """A number merged over several places or periods is no one's own, and leaves the others blank."""
    for table in {entry.table: None for entry, _ in dated if entry.table.source.merged}:
        values = {column.index for column in table.columns}
        merged = [
            (down, across)
            for down, across in table.source.merged
            if across.start in values and down.start + 1 >= table.rows[0][0]
        ]
        for entry in (entry for entry, _ in dated if entry.table is table):
            for down, across in merged:
                if (
                    entry.number - 1 in down
                    and entry.column.index in across
                    and (cell := cell_at(table.source.rows[down.start], across.start))
                ):
                    others = [row for number, row in table.rows if number - 1 in down]
                    if others[1:] or sum(at in across for at in values) > 1:
                        yield (
                            f"{entry.where}, under {table.heading(entry.column.index)}: {shown(cell)} is merged over "
                            "several cells, so it may be the sum of several places or periods.",
                            bool(entry.cell),
                        )


def _among(index: int, spans: list[range]) -> bool:
    return any(index in span for span in spans)


def _hidden(used: Dated) -> Iterator[str]:
    if rows := [(entry, period) for entry, period in used if _among(entry.number - 1, entry.table.source.hidden_rows)]:
        years = ", ".join(dict.fromkeys(str(period.year) for _, period in rows))
        yield f"{rows[0][0].where}: is a hidden row. Hidden rows are read, and give values for {years}."
    for table, index in {(entry.table, entry.column.index): None for entry, _ in used}:
        if _among(index, hidden := table.source.hidden_columns):
            visible = [table.heading(column.index) for column in table.columns if not _among(column.index, hidden)]
            yield (
                f"{table.where}: {table.heading(index)} is a hidden column, and is read. The visible columns of "
                f"values are {', '.join(visible[:5]) or 'none'}."
            )


def _unexplained_marks(used: Dated) -> Iterator[str]:
    for entry, _ in used:
        for cell in (entry.cell, *entry.periods):
            if (marks := marks_on(cell)) and not marks & {mark_of(text) for _, text in entry.table.notes}:
                yield f"{entry.where}: {shown(cell)} has a footnote mark with no note. Ask what it means."


def _zero_years(series: FileSeries, where: str) -> Iterator[str]:
    for year, found in series.values.items():
        beside = [series.values[other].value for other in (year - 1, year + 1) if other in series.values]
        if not found.value and max(beside, default=0) >= MANY and series.measure in REPORTED:
            yield (
                f"{where}: {series.measure} are zero for all of {year}, beside {max(beside):,.0f} in the next or last "
                "year. That looks like no reporting: if so, leave those cells blank."
            )


def objections_to_estimates(candidate: Candidate, series: FileSeries, options: Options, where: str) -> list[Objection]:
    """Modelled values are never taken for reported ones unasked, nor the reverse."""
    measure, meaning = series.measure, candidate.meaning
    name = f"{where}: {shown(candidate.name or measure)}"
    remedy = f"To add it as {measure} all the same, give {option('select', candidate.name or measure)}."
    bounded = any(value.low != value.high for value in series.values.values())
    if options.measure not in (None, measure):
        return [Objection(f"{name} holds modelled estimates, not reported cases.", "Its measure is estimated_cases.")]
    if bounded and measure == "cases" and not options.ignore_remarks:
        reason = f"{name} has intervals, as estimates do and counts do not."
        return [Objection(reason, "Estimates are added with --measure estimated_cases.")]
    if options.select:
        return []
    if (meaning.estimated and measure in (*REPORTED, "prevalence")) or (bounded and measure in REPORTED[1:]):
        return [Objection(f"{name} holds modelled estimates, not reported {measure}.", remedy)]
    if measure == "estimated_cases" and meaning.measure and not meaning.estimated and not bounded:
        return [Objection(f"{name} is not marked as an estimate.", remedy)]
    return []
