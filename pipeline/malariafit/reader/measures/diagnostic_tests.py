"""Whether a survey's prevalence was found by slide or by rapid test."""

from collections.abc import Iterable

from malariafit.reader.cells import has
from malariafit.reader.layout.file_table import ValueCell
from malariafit.reader.observation import Test
from malariafit.reader.options import Options
from malariafit.reader.vocabulary import TEST_NAMES, spaced


def tests_named(texts: Iterable[str]) -> set[Test]:
    return {test for text in texts for test, pattern in TEST_NAMES.items() if has(pattern, spaced(text))}


def tests_stated(entry: ValueCell) -> set[Test]:
    """The diagnostic tests that the value's own heading or row names."""
    table = entry.table
    cells = [table.cell(entry.row, role) for role in ("test", "survey")]
    return tests_named([*entry.label, table.headings[entry.column.index], *cells])


def diagnostic_test(entry: ValueCell, options: Options) -> Test:
    """The test behind a prevalence: from its heading or row, or else the user, or else the titles.

    With no test stated, it is the slide.
    """
    table = entry.table
    given = {options.test} if options.test else set()
    tests = tests_stated(entry) or given or tests_named([*table.preamble, *table.titles, table.sheet])
    return "rapid" if tests == {"rapid"} else "slide"
