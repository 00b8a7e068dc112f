"""A fit from Python: the stages of one analysis, in a study that lasts as long as the call."""

import json
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas

from malariafit.base.errors import UserError
from malariafit.base.files import write_files
from malariafit.base.settings import read_yaml
from malariafit.base.words import listed
from malariafit.models.loading import catalogue_names
from malariafit.reader.limits import file_bytes
from malariafit.study.job import ANALYSES, Job
from malariafit.study.new_entry import suited_keys
from malariafit.study.plan import study_jobs, with_their_needs
from malariafit.study.results import Results
from malariafit.study.template import TEMPLATE
from malariafit.tables.folders import DATA, TABLE_SUFFIXES, about, table_files
from malariafit.tables.store import ADD_ONE, NO_OPTIONS, places_in, read_stored

NAME = "fit"
Table: TypeAlias = pandas.DataFrame | str | os.PathLike


def _files(table: Table, number: int) -> dict[str, bytes]:
    """Numbered, so that no name repeats or is taken for a note."""
    if isinstance(table, pandas.DataFrame):
        dated = "year" in [str(name).casefold() for name in table.columns]
        index = any(table.index.names) or not (dated or table.index.equals(pandas.RangeIndex(len(table))))
        return {f"{number} DataFrame.csv": table.to_csv(index=index, lineterminator="\n").encode()}
    if not isinstance(table, str | os.PathLike):
        raise UserError(f"data: must be a DataFrame, a file, a folder, or a list of those, not {type(table).__name__}.")
    if (path := Path(table)).is_dir():
        return {f"{number} {file.name}": content for file, content in table_files(path).items()}
    if path.suffix.lower() not in TABLE_SUFFIXES:
        raise UserError(f"{path}: is no folder, and its name does not end in one of {', '.join(TABLE_SUFFIXES)}.")
    return {f"{number} {path.name}": file_bytes(path)}


def _for_the_caller(message: str, root: Path, tables: Sequence[Table]) -> str:
    """With each table named as it was given, and no advice that needs a study."""
    message = message.replace(f"{ANALYSES}: {NAME}: ", "")
    for prefix in (f"{root}{os.sep}", f"{root.as_posix()}/"):
        message = message.replace(prefix, "")
    for number, table in enumerate(tables, 1):
        copy = rf"\b{DATA}[/\\]{number} "
        if isinstance(table, pandas.DataFrame):
            message = re.sub(
                rf"{copy}DataFrame\.csv", f"DataFrame {number}" if tables[1:] else "the DataFrame", message
            )
        else:
            message = re.sub(copy, "", message)
    message = message.replace(NO_OPTIONS, "\n`fit` takes no such options, so correct the table.")
    return message.removesuffix(f" {ADD_ONE}")


def _only_place(folder: Path, tables: Sequence[Table]) -> str:
    described = (about(Path(table)).place for table in tables if not isinstance(table, pandas.DataFrame))
    places = places_in(folder) or list(filter(None, described))[:1]
    if len(places) > 1:
        raise UserError(f"The data are of {listed(places[:30])}. Choose one with `place`.")
    return places[0] if places else "the place"


def _config(entry: dict[str, Any]) -> bytes:
    if "model" in entry and entry["model"] not in catalogue_names():
        path = Path(str(entry["model"]))
        entry["model"] = path.resolve().as_posix() if path.exists() else str(entry["model"])
    config = {"defaults": read_yaml(TEMPLATE / ANALYSES)["defaults"], "analyses": {NAME: entry}}
    return json.dumps(
        config, ensure_ascii=False, default=lambda x: x.tolist() if hasattr(x, "tolist") else str(x)
    ).encode()


def fit(data: Table | Sequence[Table], place: str | None = None, cores: int = 1, **keys: Any) -> Results:
    """Fit one place, and write nothing. `keys` are those of an analysis, laid over the shipped defaults.

    `data` is a DataFrame, a file, a folder of tables, or a list of those, in any form that a data folder may hold.
    With `cores` above 1, a script on Windows or macOS must call this under `if __name__ == "__main__":`.
    """
    tables = list(data) if isinstance(data, list | tuple) else [data]
    with tempfile.TemporaryDirectory() as scratch:
        root, folder = Path(scratch), Path(scratch, DATA)
        for number, table in enumerate(tables, 1):
            write_files({folder / name: content for name, content in _files(table, number).items()})
        try:
            place = place or _only_place(folder, tables)
            stored = read_stored(folder, place)
            stored.require(keys.get("observed", ()))
            measures = [name for name in stored.values if name in keys.get("observed", [name])]
            if keys.get("model", "") not in ("", suited_keys(["prevalence"])["model"]) and "observed" not in keys:
                measures = [name for name in measures if name != "prevalence"]  # other models may not predict it
            write_files({root / ANALYSES: _config(suited_keys(measures) | keys | {"place": place, "data": DATA})})
            jobs = study_jobs(root, [NAME], cores)
            report = Job(root, "report", NAME, cores)
            for job in with_their_needs([report], jobs):
                job.brief = True
                job.execute()
            return Results(report)
        except UserError as error:
            raise UserError(_for_the_caller(str(error), root, tables)) from None
