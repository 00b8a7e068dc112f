"""The columns that a user names outright, as in --column "Mwezi=month"."""

from typing import NamedTuple

from malariafit.base.errors import UserError, suggest
from malariafit.reader.cells import letters_of, option, words
from malariafit.reader.options import MEASURES
from malariafit.reader.periods.spellings import split_period

ROLES = {
    name: name for name in ("place", "country", "region", "district", "year", "period", "quarter", "month", "week")
}
ROLES |= {"indicator": "label", "first_month": "first", "last_month": "last", "examined": "examined"}
ROLES |= {"survey": "survey", "ignore": "ignored"}
VALUES = (*MEASURES, "value", "low", "high", "interval")


class Name(NamedTuple):
    heading: str
    meaning: str  # one of ROLES or VALUES

    def fits(self, stack: list[str]) -> bool:
        """Whether this names the column: by its heading, a line of that, or its words without the period."""
        forms = [" ".join(stack), *stack, *(split_period(part)[1] for part in stack)]
        return self.heading in forms or words(self.heading) in filter(None, map(words, forms))


def names_from(given: tuple[str, ...]) -> tuple[Name, ...]:
    names = []
    for text in given:
        heading, _, meaning = text.rpartition("=")
        meaning = words(meaning).replace(" ", "_")
        if not heading.strip():
            raise UserError(
                f'--column {text!r}: needs a heading or a letter, and what it holds: --column "Visa=cases".'
            )
        if meaning not in (*ROLES, *VALUES):
            raise UserError(
                f"--column {text!r}: a column cannot hold {meaning!r}. {suggest(meaning, [*ROLES, *VALUES])}"
            )
        names.append(Name(heading.strip(), meaning))
    return tuple(names)


def columns_named(names: tuple[Name, ...], stacks: list[list[str]]) -> dict[int, Name]:
    """The user's name for each column, by its index. A name is a column's letter only if no heading fits it."""
    by_column = {}
    for name in names:
        fitting = [index for index, stack in enumerate(stacks) if name.fits(stack)]
        for index in fitting or (index for index in range(len(stacks)) if letters_of(index) == name.heading):
            by_column[index] = name
    return by_column


def column_option(headings: list[str], index: int, meaning: str) -> str:
    heading = headings[index] if index < len(headings) and headings.count(headings[index]) == 1 else ""
    return option("column", f"{heading[:150] if words(heading) else letters_of(index)}={meaning}")
