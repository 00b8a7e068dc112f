"""One run of one stage. All that it reads goes through here, so its record of provenance is complete."""

import functools
import importlib
import json
import platform
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from malariafit.base.errors import UserError
from malariafit.base.files import json_bytes, read_bytes, write_files
from malariafit.base.settings import lookup, read_yaml
from malariafit.study.fingerprints import code_fingerprint, content_hash, fingerprint
from malariafit.study.remedies import is_cached, making_again
from malariafit.study.stages import STAGES
from malariafit.study.stages.declaring import Stage

ANALYSES = "configs/analyses.yaml"
FORMAT = 1
RESERVED_FOLDERS = ("provenance", "replication", "control_figures")
RECORDS = "outputs/provenance"
# A new version of any of these can move a result.
NUMERICAL_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "sympy", "lmfit", "emcee", "arviz-stats", "SALib")
Outputs = dict[str, bytes | dict[str, Any]]  # a dict becomes JSON, with the format and the provenance


def require_study(root: Path) -> None:
    if not (root / ANALYSES).is_file():
        raise UserError(f"There is no {ANALYSES} here. Go to a study's folder, or make one with `malariafit init`.")


def require_own_folder(name: str, others: list[str], where: str) -> None:
    if name.casefold() in (*RESERVED_FOLDERS, *map(str.casefold, others)):
        raise UserError(f"{where}: {name!r} would share a folder in outputs/ with other results. Rename it.")


@functools.cache
def versions() -> dict[str, str]:
    from importlib.metadata import version

    libraries = {name: version(name) for name in ("malariafit", *NUMERICAL_LIBRARIES)}
    return {"python": platform.python_version(), **libraries}


class StageRecord(NamedTuple):
    """What a job's last run used and made. Files are given by their hashes."""

    code: str
    versions: dict[str, str]
    inputs: dict[str, str]
    outputs: dict[str, str]


@dataclass
class Job:
    root: Path
    stage: str
    analysis: str = ""  # or a batch, or a place's folder. Empty for a stage of the whole study
    cores: int | None = None
    brief: bool = False  # as for a batch's place: no figures and no refits, and its records stay in its own folder
    scheduler: str | None = None  # the address of Dask's, for a batch
    afresh: bool = False  # whether a batch refits even the places that are up to date
    preview: Callable[..., None] | None = field(default=None, compare=False)  # takes the inputs and the first draws
    seed: int | None = field(default=None, compare=False)
    reads: dict[str, str | None] = field(default_factory=dict, compare=False)

    def __str__(self) -> str:
        return f"{self.stage}@{self.analysis}" if self.analysis else self.stage

    @property
    def declared(self) -> Stage:
        return STAGES[self.stage]

    def output(self, name: str) -> str:
        """The path, from the study's root, of a file in this job's folder."""
        return "/".join(filter(None, ("outputs", self.analysis, name)))

    def track(self, name: str) -> Path:
        """Note that the job depends on this file or folder, which need not exist.

        It is noted as it was at first, so that a change in the course of the job leaves the job out of date.
        """
        if name not in self.reads:
            self.reads[name] = fingerprint(self.root, name)
        return self.root / name

    def read(self, name: str) -> bytes:
        if not self.track(name).is_file():
            raise UserError(f"{name}: is missing. {making_again(self.root, name)}")
        return read_bytes(self.root / name)

    def read_json(self, name: str, formats: Sequence[int] = (FORMAT,)) -> dict[str, Any]:
        try:
            content = json.loads(self.read(name))
        except ValueError as error:
            raise UserError(f"{name}: is damaged ({error}). {making_again(self.root, name)}") from error
        if not isinstance(content, dict) or content.get("format") not in formats:
            raise UserError(f"{name}: is not of format {formats[-1]}. A later release of malariafit may have made it.")
        return content

    def settings(self, file: str, *keys: str) -> Any:
        """A part of a config file. The job depends on that part alone."""
        self.track(f"{file}#{'#'.join(keys)}")
        content = read_yaml(self.root / file)
        if lookup(content, ["format"]) not in (None, FORMAT):
            raise UserError(f"{file}: format: this release of malariafit reads format {FORMAT} only.")
        return lookup(content, list(keys))

    def analysis_names(self) -> list[str]:
        """The name of every analysis. A job that asks depends on all their entries."""
        entries = self.settings(ANALYSES, "analyses")
        if not isinstance(entries, dict) or not entries:
            raise UserError(
                f"{ANALYSES}: needs a section 'analyses' with an entry for each analysis. "
                "`malariafit add FILE --place NAME` writes one."
            )
        names = [str(name) for name in entries]
        for index, name in enumerate(names):
            require_own_folder(name, names[:index], ANALYSES)
        return names

    def provenance(self) -> dict[str, Any]:
        return {
            "inputs": dict(sorted(self.reads.items())),
            "seed": self.seed,
            "code": code_fingerprint(self.stage),
            "versions": versions(),
        }

    @property
    def record_name(self) -> str:
        """A stage's records share a folder, which dvc.yaml can name whatever the analyses are."""
        if self.brief:
            return self.output(f"provenance/{self.stage}.json")
        return f"{RECORDS}/{'/'.join(filter(None, (self.stage, self.analysis)))}.json"

    def module(self) -> ModuleType:
        return importlib.import_module(f"malariafit.study.stages.{self.stage}_stage")

    def execute(self) -> None:
        self.reads.clear()
        self.write(self.module().run(self))

    def write(self, outputs: Outputs) -> None:
        """Write the outputs, and last their record, so that a run that was cut short never looks finished."""
        provenance = self.provenance()
        contents = {}
        for name, content in outputs.items():
            if not isinstance(content, bytes):
                content = json_bytes({"format": FORMAT, **content, "provenance": provenance})
            contents[self.output(name)] = content
        hashes = {name: content_hash(content) for name, content in contents.items()}
        contents[self.record_name] = json_bytes({"format": FORMAT, **provenance, "outputs": hashes})
        removals = {self.root / name: None for name in self._outdated(contents)}
        write_files(removals | {self.root / name: content for name, content in contents.items()})

    def discard(self) -> None:
        """Remove what the job last wrote, unless someone has edited it since."""
        if (self.root / self.record_name).exists():
            write_files({self.root / name: None for name in [*self._outdated(current=()), self.record_name]})

    def _record(self) -> StageRecord | None:
        try:
            record = json.loads((self.root / self.record_name).read_bytes())
            return StageRecord(
                record["code"], dict(record["versions"]), dict(record["inputs"]), dict(record["outputs"])
            )
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def _outdated(self, current: Container[str]) -> list[str]:
        """What the last run wrote and this one does not, unless someone has edited it since."""
        if not (record := self._record()):
            return []
        folder = (self.root / self.output("")).resolve()
        return [
            name
            for name, expected in record.outputs.items()
            if name not in current
            and (self.root / name).resolve().is_relative_to(folder)
            and fingerprint(self.root, name) == expected
        ]

    def problems(self, needing_cache: bool = True) -> list[str]:
        """Why the stored outputs are not what this job would write now. Empty if they are.

        Without `needing_cache`, draws and figures may be absent, as they are from a new clone.
        """
        if not (self.root / self.record_name).exists():
            return [f"{self.record_name}: is not there, so {self} has not run to its end"]
        if not (record := self._record()):
            return [f"{self.record_name}: is damaged"]
        problems = []
        for files, verb in ((record.inputs, "read"), (record.outputs, "wrote")):
            for name, expected in files.items():
                now = fingerprint(self.root, name)
                if now != expected and (now or needing_cache or not is_cached(name)):
                    problems.append(f"{name}: {'has changed' if now else 'has gone'} since {self} {verb} it")
        if record.code != code_fingerprint(self.stage):
            problems.append(f"{self.record_name}: the code of {self} has changed")
        for library in NUMERICAL_LIBRARIES:
            installed = versions()[library]
            if (used := record.versions.get(library, installed)) != installed:
                problems.append(f"{library}: is now at version {installed}, and the stored results come from {used}")
        return problems

    def absent_outputs(self) -> list[str]:
        """The files that its last run left, and that are not there now."""
        record = self._record()
        made = [*record.outputs, *map(self.output, self.declared.cached)] if record else []
        return [name for name in made if not (self.root / name).exists()]
