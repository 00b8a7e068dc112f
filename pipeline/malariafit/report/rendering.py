"""A study's report.html, and a batch's: each is one file that holds its styles, figures and downloads."""

import base64
import codecs
import functools
import hashlib
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import jinja2

from malariafit.base.files import csv_bytes
from malariafit.base.parallel import Mapper
from malariafit.base.records import Rows
from malariafit.base.words import listed
from malariafit.report import glossary
from malariafit.report.page import (
    advice,
    answers,
    arrangement,
    fit_tables,
    leanings,
    method,
    papers,
    scenario_tables,
    wording,
)
from malariafit.report.page.caveats import caveats, wording_of
from malariafit.report.page.consequences import consequence
from malariafit.report.page.density_chart import density_chart
from malariafit.report.page.future_chart import future_chart
from malariafit.report.page.months_section import MonthsSection
from malariafit.report.page.opening import opening
from malariafit.report.page.overview import overview
from malariafit.report.page.places import Ranking
from malariafit.report.page.result import Result
from malariafit.report.page.stored_figures import comparison_picture, pictures_of

TEMPLATES = Path(__file__).parent / "templates"
NEGATIVE = re.compile(r"-\d+\.?\d*(e[-+]?\d+)?")


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def download(rows: Rows) -> str:
    """An address that holds the table. Its first bytes tell a spreadsheet program that it is UTF-8."""
    cells = ({key: float(x) if NEGATIVE.fullmatch(str(x)) else x for key, x in row.items()} for row in rows)
    return f"data:text/csv;charset=utf-8;base64,{_base64(codecs.BOM_UTF8 + csv_bytes(cells))}"


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = (wording.number, wording.percent, wording.interval, wording.quoted, wording.words, listed, download)
    environment.filters.update({each.__name__: each for each in filters}, base64=_base64)
    script = (TEMPLATES / "page.js").read_text("utf-8")
    modules = (advice, answers, arrangement, fit_tables, glossary, leanings, method, papers, scenario_tables)
    functions = (caveats, consequence, wording_of, opening, comparison_picture, density_chart, overview, future_chart)
    environment.globals.update(
        {each.__name__: each for each in functions},
        **{module.__name__.rpartition(".")[2]: module for module in modules},
        script=script,
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )
    return environment


def rendered(template: str, /, **values: Any) -> bytes:
    return _environment().get_template(template).render(**values).encode()


def study_page(
    results: Sequence[Result],
    study: dict[str, Any],
    named: Collection[str] = (),
    mapper: Mapper = map,
    months: MonthsSection | None = None,
) -> bytes:
    """`study` has the contents of the whole study's files. `named` are the config's headlines."""
    groups = arrangement.by_place(results)
    headlines = [arrangement.headline_of(group, named) for group in groups]
    simple = []
    for group, headline in zip(groups, headlines, strict=True):
        simple += arrangement.of_the_papers(group, headline)
    own = [*headlines, *(result for result in results if result not in (*headlines, *simple))]
    pictures = dict(zip(results, list(mapper(pictures_of, results)), strict=True))
    sections = {"headlines": headlines, "own": own, "simple": simple, "results": own + simple}
    return rendered("page.html", **sections, study=study, pictures=pictures, months=months)


def months_page(months: MonthsSection, unfitted: dict[str, str]) -> bytes:
    """For a study or a batch that has months, and no fit. `unfitted` has each place's reason."""
    return rendered("months_page.html", months=months, unfitted=unfitted)


def batch_page(name: str, ranking: Ranking, results: dict[str, Result], **texts: Any) -> bytes:
    """`results` are by place. `texts` are the `question`, the `caption`, the map's `credit` and the `warnings`."""
    return rendered("batch.html", name=name, ranking=ranking, results=results, **texts)
