"""Which incoming observations are new, and which revise a stored one."""

from typing import NamedTuple

from malariafit.base.errors import UserError
from malariafit.base.files import plain
from malariafit.reader.observation import Observation
from malariafit.reader.options import FRACTIONS


class Change(NamedTuple):
    new: Observation
    old: Observation | None  # the stored observation that it revises


def changes_from(incoming: list[Observation], stored: list[Observation]) -> list[Change]:
    """The incoming observations that are new or that differ from the stored ones.

    What a file omits changes nothing, and only a survey gains bounds.
    """
    changes, unclaimed = [], list(stored)
    for row in incoming:
        new = row
        if old := _revised_by(row, unclaimed):
            unclaimed.remove(old)
            new = row.completed_by(old)
            if old.low is None and old.test is None and old.has_value(row.value):
                new = old
        if old is None or as_written(new) != as_written(old):
            changes.append(Change(new, old))
    return changes


def part_changes_from(incoming: list[Observation], stored: list[Observation]) -> list[Change]:
    """The incoming months, quarters and weeks that are new or that differ from the stored ones."""
    held = {(part.measure, part.start, part.end): part for part in stored}
    pairs = (Change(part, held.get((part.measure, part.start, part.end))) for part in incoming)
    return [Change(new, old) for new, old in pairs if not (old and old.has_value(new.value))]


def changed(rows: list[Observation], changes: list[Change]) -> list[Observation]:
    """The rows as they are after these changes."""
    revised = {old for _, old in changes if old}
    return [row for row in rows if not revised or row not in revised] + [new for new, _ in changes]


def _revised_by(row: Observation, stored: list[Observation]) -> Observation | None:
    same = [old for old in stored if row.is_same(old)]
    same = [old for old in same if (old.months, old.name) == (row.months, row.name)] or same
    same = [old for old in same if old.has_value(row.value)] or same
    if len(same) > 1:
        known = "; ".join(old.details for old in same)
        raise UserError(
            f"{row.year} has several surveys ({known}), and this one could revise any of them. "
            "Give it its months of fieldwork or its name, in the file or with --months or --survey."
            if row.test
            else f"{row.year} has several campaigns ({known}). Give this one its months, in the file or with --months."
        )
    return next(iter(same), None)


def as_written(row: Observation) -> tuple[object, ...]:
    """An observation's fields, to the digits that a table keeps."""
    return tuple(plain(row.model_dump()).values())


def amount(row: Observation) -> str:
    """The value in words, with its bounds."""

    def written(number: float) -> str:
        return f"{100 * number:.10g}%" if row.measure in FRACTIONS else f"{number:,.12g}"

    bounds = "" if row.low is None or row.high is None else f" ({written(row.low)} to {written(row.high)})"
    return written(row.value) + bounds


def described(row: Observation) -> str:
    return ", ".join(filter(None, [amount(row), row.details]))
