"""A fit as a file for another tool. The ending of the file's name chooses what is written."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas

from malariafit import __version__
from malariafit.base.errors import UserError
from malariafit.base.files import SIGNIFICANT_DIGITS
from malariafit.base.words import listed
from malariafit.inference.fit import Fit
from malariafit.inference.one_draw import OneDraw
from malariafit.study.api.results import named_fit


class Export(NamedTuple):
    content: bytes
    description: str


class ExportFormat(NamedTuple):
    holds: str
    write: Callable[[Path, str, int | None], Export]  # from the study's folder, the name, and any `--draw`


def draws_table(fit: Fit) -> pandas.DataFrame:
    """A row for each draw: its free parameters, what follows from them in each year, and then the other parameters."""
    count, chains, problem = len(fit.sample.flat), len(fit.sample.scores), fit.problem
    columns = {"draw": np.arange(count), "chain": np.arange(count) // (count // chains)}
    if taken := columns.keys() & fit.values.keys():
        raise UserError(f"{fit.inputs.model.name}: the table has its own column {min(taken)!r}. Rename the parameter.")
    scales = zip(fit.inputs.years, problem.scale_by_year(fit.values).T, strict=True)
    columns |= fit.quantities | {f"{problem.place.scale}_{year}": draws for year, draws in scales}
    return pandas.DataFrame(columns | {name: np.broadcast_to(value, count) for name, value in fit.values.items()})


def _draws_as_csv(root: Path, name: str, draw: int | None) -> Export:
    if draw is not None:
        raise UserError("--draw: a .csv file holds every draw. Leave --draw out, or write an .xml file.")
    table = draws_table(named_fit(name, root))
    content = table.to_csv(index=False, lineterminator="\n", float_format=f"%.{SIGNIFICANT_DIGITS}g")
    return Export(content.encode(), f"It has {len(table):,} draws of {name}, one in each row.")


def sbml_of(draw: OneDraw) -> bytes:
    from malariafit.models.sbml import sbml_bytes  # which needs the optional extra

    inputs = draw.fit.inputs
    notes = [
        draw.description,
        *([] if draw.fit.sample.diagnostics["converged"] else ["The fit has NOT CONVERGED."]),
        f"Time is in days since 1 January {inputs.years[0]}, and a year has 365.25. The data end with "
        f"{inputs.years[-1]}. After that, the parameters that change over time keep their last values.",
        *([f"The model's source: {inputs.model.source}."] if inputs.model.source else []),
        f"Written by malariafit {__version__}.",
    ]
    return sbml_bytes(*draw.over_the_data(), f"{inputs.analysis.place}: {inputs.model.name}, draw {draw.number}", notes)


def _model_as_sbml(root: Path, name: str, draw: int | None) -> Export:
    if not find_spec("libsbml"):
        raise UserError("An .xml file needs python-libsbml, which is not installed. Run `pip install python-libsbml`.")
    chosen = OneDraw.of(named_fit(name, root), draw)
    return Export(sbml_of(chosen), chosen.description)


def _batch_as_workbook(root: Path, name: str, draw: int | None) -> Export:
    from malariafit.study.api.batch_workbook import workbook_of  # which loads openpyxl

    if draw is not None:
        raise UserError("--draw: a workbook sums up every draw. Leave --draw out.")
    content, sheets = workbook_of(root, name)
    empty = "".join(f" {sheet.title}: {sheet.if_empty}" for sheet in sheets if not sheet.rows)
    return Export(content, f"Its sheets are {listed(sheet.title for sheet in sheets)}.{empty}")


FORMATS = {
    ".csv": ExportFormat("the posterior draws", _draws_as_csv),
    ".xml": ExportFormat("the fitted model as SBML", _model_as_sbml),
    ".xlsx": ExportFormat("a batch's estimates and plan", _batch_as_workbook),
}


def format_of(file: Path) -> ExportFormat:
    if file.suffix.lower() not in FORMATS:
        choices = ", or ".join(f"{ending} for {each.holds}" for ending, each in FORMATS.items())
        raise UserError(f"--to {file}: its ending says what to write. Give {choices}.")
    return FORMATS[file.suffix.lower()]
