"""Observations as a pandas table, with one dated row for each."""

from collections.abc import Iterable

import pandas

from malariafit.reader.observation import Observation, Test

__all__ = ["Observation", "Test", "as_rows", "as_table"]


def as_table(observations: Iterable[Observation]) -> pandas.DataFrame:
    """The observations as a table, with one column for each field. Rows are in order of measure, then of time."""
    table = pandas.DataFrame([row.model_dump() for row in observations], columns=list(Observation.model_fields))
    table = table.astype({"year": int, "value": float, "low": float, "high": float, "size": float})
    return table.sort_values(["measure", "year", "start", "end"], kind="stable", ignore_index=True)


def as_rows(table: pandas.DataFrame) -> list[Observation]:
    """The inverse of `as_table`."""
    records = table.to_dict("records")
    return [Observation(**{key: cell for key, cell in record.items() if pandas.notna(cell)}) for record in records]
