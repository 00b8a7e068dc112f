"""The role of each column that holds no values. A heading proposes one, and the cells below it must agree."""

import re
from collections.abc import Callable

from malariafit.reader.cells import Row, cell_at, has, is_code, mostly, without, words
from malariafit.reader.layout.file_table import period_text
from malariafit.reader.layout.headings import BOTH_BOUNDS, IDENTIFIER, PLACES, TIMES, likely_role, meaning_of, role_of
from malariafit.reader.layout.key_columns import Cells, is_serial, settle_places, settle_times
from malariafit.reader.numbers import INTERVAL, are_flags, is_number
from malariafit.reader.periods.calendars import MONTHS, months_named
from malariafit.reader.periods.spellings import has_years, is_date, months_in, period_in, split_period, years_in
from malariafit.reader.place_names import country_code
from malariafit.reader.regions import is_region
from malariafit.reader.vocabulary import CREDIT, MALARIA, NARROWING, SUMMARY, TEST_NAMES, signs_in, spaced

STAMP = r"modified|updated?|created|entered|entry|submi\w+|received|printed|exported|extracted|time ?stamp"
ENDS = {"first": "^(start|begin|first|from|debut)|(start|begin|from)$", "last": "^(end|last|to$|fin$)|(end|to)$"}
BY_HEADING = {  # for columns of text
    "remark": r"remarks?|notes?|comments?|commentaires?|observations?|observacoes",
    "source": "sources?|fonte|references?|reported by|language",
    "clerk": rf"\w*({STAMP}|{CREDIT}|stored|recorded) ?by",
    "author": r"author|officer|contact|\w+ed ?by|user(name)?",
    "capital": "capital|chef lieu",
}
SURVEY = {
    "examined": r"examined|examines|examinad[oa]s|sample( size)?|denominator"
    r"|(n|no|number) (of )?(children|tested)|children tested|tested",
    "fieldwork": "fieldwork|months",
    "survey": "survey",
}
POSITIVE = "positives?|positifs?|positivos?|pos|infected"
DIVIDES = "age|sex|sexe|sexo|gender|diagnosis|icd"  # these divide the values even when their cells are numbers
LONGEST_LABEL = 12  # words


def roles_of(
    titles: list[str], stacks: list[list[str]], cells: Cells, sample: list[Row], named: dict[int, str]
) -> dict[int, str]:
    """The role of each column that holds no values, by its index.

    `named` holds the user's roles, and "value" for a column whose values they named.
    """
    headings, roles = [" ".join(stack) for stack in stacks], dict(named)
    free = [index for index in range(len(stacks)) if index not in named]
    for index in free:
        if role := _by_heading(stacks[index], cells[index]):
            roles[index] = role
    labels = [cell for index in roles if roles[index] == "label" for cell in cells[index]]
    if 0 in free and cells[0] and is_serial(headings[0], cells[0]):
        roles[0] = "identifier"
    if any(meaning_of(text).measure == "prevalence" for text in (*titles, *headings, *labels)):
        counted = [heading for heading in headings if not has(POSITIVE, spaced(heading))]
        routine = any(meaning_of(heading).measure == "cases" for heading in counted)  # its tests are a measure
        details = [index for index in free if not (routine and has("tested", spaced(headings[index])))]
        roles |= {index: role for index in details if (role := _survey_role(headings[index], cells[index]))}
    _by_content(roles, stacks, cells)
    roles |= _units_of_a_map(roles, headings, cells)
    settle_times(roles, cells, sample, named)
    settle_places(roles, headings, cells, sample, named)
    return {index: roles[index] for index in sorted(roles) if roles[index] != "value"}


def _by_heading(stack: list[str], cells: list[str]) -> str | None:
    heading, textual = " ".join(stack), not mostly(is_number, cells)
    exact = next(filter(None, map(role_of, reversed(stack))), None)
    if not cells or (not exact and any(split_period(part)[0] for part in stack)):
        return "text" if exact else None
    role, said = exact or likely_role(heading), spaced(heading)
    periods = [bool(period_in(period_text(role or "", cell))) for cell in cells]
    if has(STAMP, said) and mostly(is_date, cells):
        return "stamp"
    for end, pattern in ENDS.items():
        if re.search(pattern, said.replace(" ", "")) and all(periods) and (role or textual or "year" in said):
            return end
    if role in TIMES and (any(periods) if exact else 2 * sum(periods) > len(periods)):
        return role
    if role in PLACES and not mostly(role_of, cells) and (exact or textual or has(IDENTIFIER, said)):
        return role
    if role == "label" and textual and mostly(period_in, cells):  # Data is Portuguese for a date
        return "period"
    if role == "label" or (role == "name" and textual) or (role == "code" and all(map(is_code, cells))):
        return role
    if has(DIVIDES, said) and not meaning_of(heading).measure and not signs_in(heading):
        return "label"
    if re.search(f"({IDENTIFIER})$", said) and all(map(is_code, cells)) and not meaning_of(heading).measure:
        return "identifier"
    return next((role for role, pattern in BY_HEADING.items() if textual and has(pattern, said)), None)


def _survey_role(heading: str, cells: list[str]) -> str | None:
    said = spaced(heading)
    if cells and all(re.fullmatch("|".join(TEST_NAMES.values()), words(cell)) for cell in cells):
        return "test"
    tests: dict[str, Callable[[str], object]] = {
        "examined": is_number,
        "fieldwork": months_in,
        "survey": lambda cell: not is_number(cell),
    }
    if meaning_of(heading).share or has(f"{IDENTIFIER}|{POSITIVE}|weighted", said) or are_flags(cells):
        return None
    if heading == "N" and mostly(is_number, cells):  # a small n may be the positives
        return "examined"
    return next((role for role, pattern in SURVEY.items() if has(pattern, said) and mostly(tests[role], cells)), None)


def _by_content(roles: dict[int, str], stacks: list[list[str]], cells: Cells) -> None:
    across = {index: when for index, stack in enumerate(stacks) for part in stack if (when := split_period(part)[0])}
    for index, (stack, texts) in enumerate(zip(stacks, cells, strict=True)):
        role, meaning = roles.get(index), meaning_of(" ".join(stack))
        if role == "name":
            del roles[index]
        elif role or index in across or not texts or holds_intervals(" ".join(stack), texts):
            continue
        if meaning.measure and meaning.plain and not all(signs_in(cell) and cell[0].isalpha() for cell in texts):
            continue
        timed = [cells[other] for other in roles if roles[other] in (*TIMES, "first")]
        dated = has_years(list(across.values())) or any(map(has_years, timed))
        placed = bool(set(PLACES) & set(roles.values()))
        keys_rows = not any(timed) and index < min(across, default=1)
        if mostly(is_number, texts):
            counts = meaning.measure or (stack and meaning.plain and timed)
            if not dated and not counts and all(map(period_in, texts[:2])):
                roles[index] = "period"
        elif mostly(period_in, texts):
            roles[index] = "stamp" if dated and mostly(is_date, texts) else "period"
        elif _are_labels(texts):
            roles[index] = "label"
        elif mostly(is_region, texts) and not placed:
            roles[index] = "region"
        elif mostly(lambda cell: len(cell) > 2 and country_code(cell), texts) and "country" not in roles.values():
            roles[index] = "country"
        elif (keys_rows or role == "name") and not placed:
            roles[index] = "place"


def _units_of_a_map(roles: dict[int, str], headings: list[str], cells: Cells) -> dict[int, str]:
    """The role of place for the columns that name the units of a boundary file.

    A boundary file heads each level with a short name, as in UPA_NAME. Beside a known level it may be anything.
    """
    levels = [
        index
        for index, heading in enumerate(headings)
        if re.fullmatch(r"[A-Za-z]{2,4}\d?_(NAME|name)", heading) and roles.get(index, "place") == "place"
        if cells[index] and not any(is_number(cell) or signs_in(cell) for cell in cells[index])
    ]
    if any(role in PLACES and index not in levels for index, role in roles.items()):
        return {}
    several = any(len(set(cells[index])) > 1 for index in levels)
    return dict.fromkeys(levels, "place") if several else {}


def holds_intervals(heading: str, cells: list[str]) -> bool:
    """Whether the column holds both ends of an interval in each cell.

    Its heading must say so, since under any other 18-28 may be an age group.
    """
    return bool(has(BOTH_BOUNDS, spaced(heading))) and mostly(INTERVAL.fullmatch, cells)


def _are_labels(cells: list[str]) -> bool:
    """Whether the cells say what is counted, or among whom."""

    def says(cell: str) -> bool:
        narrowing = signs_in(cell).keys() & NARROWING or meaning_of(cell).measure or has(MALARIA, words(cell))
        return bool(narrowing) and len(cell.split()) <= LONGEST_LABEL

    return mostly(says, cells) or any(meaning_of(cell).plain and says(cell) for cell in cells)


def translate_months(rows: list[Row], index: int) -> None:
    """Put the month names of another language, in a column said to hold months, into one of the reader's own."""
    ours = {number: name for name, number in MONTHS.items() if len(name) == 3}
    cells = {cell_at(row, index) for row in rows} - {""}
    names = {
        cell: without(r"\d{4}", words(cell)) for cell in cells if not is_number(cell) and not has(SUMMARY, words(cell))
    }
    if not all(map(period_in, names)) and (months := months_named(frozenset(names.values()))):
        for row in rows:
            if (cell := cell_at(row, index)) in names:
                row[index] = " ".join([ours[months[names[cell]]], *map(str, years_in(cell))])
