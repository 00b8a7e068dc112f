"""What the values themselves, and the way they are laid out, say against a series."""

import datetime
import itertools
from collections.abc import Iterator

from malariafit.base.words import listed
from malariafit.reader.cells import cell_at, option, shown
from malariafit.reader.file_series import FileSeries, Objection
from malariafit.reader.measures.choice import Candidate
from malariafit.reader.measures.counts import MANY
from malariafit.reader.measures.dating import Dated
from malariafit.reader.options import REPORTED, SHARES, Options
from malariafit.reader.qualifiers.stated_totals import mismatches
from malariafit.reader.qualifiers.texts import mark_of, marks_on
from malariafit.reader.qualifiers.weighing import OVERRULE

MOST_TOLD = 3  # of one kind
ALWAYS_SOME = ("cases", "deaths", "tested")  # presumed cases end where every fever is tested
FURTHEST_AHEAD = 20  # years; Nepal's calendar is 57 ahead


def objections_from_values(
    series: FileSeries, dated: Dated, used: Dated, options: Options, warnings: list[str]
) -> list[Objection]:
    """The objections that the values themselves raise.

    Lesser doubts go to `warnings`. `dated` are the series' cells, and `used` those that gave its values.
    """
    doubts = list(_merged(dated))
    if series.measure not in SHARES and not series.per:
        doubts += mismatches(used, series.measure != "population" and not options.cumulative, options.decimal)
    where = used[0][0].table.where if used else ""
    doubts += _zero_years(series, where)
    if (
        series.measure in REPORTED
        and (last := max(series.values, default=0)) > datetime.date.today().year + FURTHEST_AHEAD
    ):
        doubts.append((f"{where}: {last} is far in the future, so it may be a year of another calendar.", True))
    warnings += [reason for reason, grave in doubts if not grave or options.ignore_remarks][:MOST_TOLD]
    warnings += [*_hidden(used), *list(_unexplained_marks(used))[:MOST_TOLD]]
    return [
        Objection(reason, f"Correct the file. {OVERRULE}.")
        for reason, grave in doubts
        if grave and not options.ignore_remarks
    ][:MOST_TOLD]


def _merged(dated: Dated) -> Iterator[tuple[str, bool]]:
    """Doubts about values in merged cells, each with whether it is grave.

    A number merged over several places or periods is no one's own, and leaves the others blank.
    """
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


def _zero_years(series: FileSeries, where: str) -> Iterator[tuple[str, bool]]:
    """A doubt for each run of years with a count of zero, beside a year with many."""
    values = {row.year: row.value for row in series.observations if series.measure in ALWAYS_SOME}
    for zero, run in itertools.groupby(values, lambda year: not values[year]):
        years = list(run)
        beside = max(values.get(years[0] - 1, 0), values.get(years[-1] + 1, 0))
        if zero and beside >= MANY:
            yield (
                f"{where}: {series.measure} are zero for all of {listed(years)}, beside {beside:,.0f} in the next or "
                "last year. That looks like no reporting: if so, leave those cells blank.",
                True,
            )


def objections_to_estimates(
    candidate: Candidate, series: FileSeries, options: Options, warnings: list[str]
) -> list[Objection]:
    """The objections to taking modelled values for reported ones unasked, or the reverse."""
    measure, meaning = series.measure, candidate.meaning
    name = f"{candidate.entries[0].table.where}: {shown(candidate.name or measure)}"
    remedy = f"To add it as {measure} all the same, give {option('select', candidate.name or measure)}."
    bounded = any(row.low != row.high for row in series.observations)
    if options.measure not in (None, measure):
        reason = f"{name} holds modelled estimates, not reported cases."
        return [Objection(reason, "Estimates are added with --measure estimated_cases.")]
    if bounded and measure == "cases" and not options.ignore_remarks:
        reason = f"{name} has intervals, as estimates do and counts do not."
        return [Objection(reason, "Estimates are added with --measure estimated_cases.")]
    if (meaning.estimated and measure in (*REPORTED, "prevalence")) or (bounded and measure in REPORTED[1:]):
        reason = f"{name} holds modelled estimates, not reported {measure}."
        if not options.select:
            return [Objection(reason, remedy, passable=True)]
        warnings.append(f"{reason} It is taken as reported, since you chose it.")
    if measure == "estimated_cases" and meaning.measure and not (meaning.estimated or bounded or options.select):
        return [Objection(f"{name} is not marked as an estimate.", remedy)]
    return []
