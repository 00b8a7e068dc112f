"""Check an analysis, its model and its tables, and write all that its fit depends on to one file."""

from typing import Any

from malariafit.base.errors import UserError, suggest
from malariafit.base.settings import read_yaml
from malariafit.inference.analysis import analysis_from
from malariafit.inference.assembly import assemble
from malariafit.inference.inputs import Inputs
from malariafit.models.loading import catalogue_names, load_model
from malariafit.reader.place_names import same_place
from malariafit.study.job import ANALYSES, Job, Outputs
from malariafit.study.preparation import check_inputs
from malariafit.tables.folders import about
from malariafit.tables.store import Stored, read_stored

SECTIONS = ("format", "defaults", "analyses", "headlines")


def assembled(
    job: Job, name: str, entry: Any, where: str, stored: Stored | None = None
) -> tuple[Inputs, Stored, list[str]]:
    """An entry's inputs, the values that they come from, and warnings. `stored` stands in for its folder's values."""
    analysis = analysis_from(name, job.settings(ANALYSES, "defaults"), entry, where, job.root)
    if analysis.model not in catalogue_names():
        job.track(analysis.model)
    model = load_model(analysis.model, job.root)
    stored = stored or read_stored(job.track(analysis.data), analysis.place)
    inputs, warnings = assemble(name, analysis, model, stored, entry.get("parameters", {}), where)
    return inputs, stored, warnings


def prepare(job: Job, name: str, entry: Any, where: str) -> tuple[Inputs, list[str]]:
    """The checked inputs for one entry of the config, and warnings about its data."""
    for section in read_yaml(job.root / ANALYSES):
        if section not in SECTIONS:
            raise UserError(f"{ANALYSES}: unknown section {section!r}. {suggest(str(section), SECTIONS)}")
    inputs, stored, warnings = assembled(job, name, entry, where)
    analysis = inputs.analysis
    job.seed = analysis.seed
    if (owner := about(job.root / analysis.data).place) and not same_place(owner, analysis.place):
        warnings.append(f"{where}: its place is {analysis.place}, but {analysis.data} holds {owner}.")
    return inputs, list(dict.fromkeys([*warnings, *check_inputs(inputs, stored)]))


def run(job: Job) -> Outputs:
    entry = job.settings(ANALYSES, "analyses", job.analysis)
    inputs, warnings = prepare(job, job.analysis, entry, f"{ANALYSES}: {job.analysis}")
    # inputs.json holds no provenance, so a change that leaves its values alone refits nothing.
    return {
        "inputs.json": inputs.as_bytes(),
        "audit.json": {"warnings": warnings},
    }
