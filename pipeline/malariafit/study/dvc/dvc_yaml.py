"""A study's dvc.yaml, as it follows from the declared stages and the study's configs."""

import json
import re
from collections.abc import Container
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from malariafit.base.settings import lookup, read_yaml
from malariafit.study.batches.batch_config import BATCHES, automatic_batches, batch_entries
from malariafit.study.dvc.dvc_files import CODE_STAGE, PLAN_COMMAND
from malariafit.study.job import ANALYSES, RECORDS, Job
from malariafit.study.plan import is_fitted, job_of, runs_for_the_study, stages_of
from malariafit.study.stages import INPUTS, STAGES, writer_of
from malariafit.study.stages.declaring import Scope, Stage
from malariafit.study.vintages import latest_vintage

FINGERPRINTS, PLAN = f"{RECORDS}/code", f"{RECORDS}/plan.json"
SOURCES = ("pipeline/malariafit", "constraints.txt")  # which only malariafit's own repository has
HEADER = f"""\
# Written by malariafit, from the configs. It keeps any stages that you add, and `frozen: true` in its own.
# `{CODE_STAGE}` checks that this file still suits the configs, and notes each stage's code and libraries in a file.
# Shared settings are hashed there too, and only one stage lists them, since DVC rewrites dvc.lock after every stage.
# A stage's record in {RECORDS} holds the hashes of all that it read and wrote, and so can stand for them.
# Outputs persist, so that a stage that fails leaves the earlier ones whole.
vars:
  - {ANALYSES}:analyses

stages:
"""
IN_GIT, CACHED = "{cache: false, persist: true}", "{persist: true}"
METRICS, PLOT = "metrics.json", "r0.csv"
PLOTTED = "{cache: false, persist: true, x: year, y: median, y_label: median R0}"
PLAIN_TEXT = re.compile(r"(?!(true|false|null|yes|no|on|off|y|n)$)[a-z_][\w./-]*", re.IGNORECASE | re.ASCII)


@dataclass
class DvcStage:
    """One stage of dvc.yaml, each of whose items is a line of YAML."""

    command: str
    sections: dict[str, list[str]]
    foreach: list[str] = field(default_factory=list)

    def lines(self, name: str, frozen: bool) -> list[str]:
        body = [f"cmd: {self.command}", *(["frozen: true"] if frozen else [])]
        for section, items in self.sections.items():
            if items:
                body += [f"{section}:", *_indented([f"- {item}" for item in dict.fromkeys(items)])]
        if self.foreach:
            body = [*self.foreach, "do:", *_indented(body)]
        return _indented([f"{name}:", *_indented(body)])


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _literal(text: str) -> str:
    """A user's text, which neither YAML nor DVC may take for anything else."""
    return text if PLAIN_TEXT.fullmatch(text) else json.dumps(text.replace("${", r"\${"), ensure_ascii=False)


def _existing(root: Path, names: list[Any]) -> list[str]:
    """The names that are files or folders, and so not a catalogue's model. A stage itself reports any other mistake."""
    return [_literal(name) for name in names if name and isinstance(name, str) and (root / name).exists()]


def _outputs(stage: Stage, folder: str, record: str) -> dict[str, list[str]]:
    """A stage's outputs, as DVC lists them. Only an analysis has metrics and a plot."""
    shown = {METRICS, PLOT}.intersection(stage.writes) if stage.scope is Scope.ANALYSIS else set()
    text = [f"{folder}/{name}: {IN_GIT}" for name in stage.writes if name not in shown]
    cached = [f"{folder}/{name}: {CACHED}" for name in stage.cached]
    return {
        "outs": [*text, *cached, f"{record}: {IN_GIT}"],
        "metrics": [f"{folder}/{METRICS}: {IN_GIT}"] if METRICS in shown else [],
        "plots": [f"{folder}/{PLOT}: {PLOTTED}"] if PLOT in shown else [],
    }


def _results_of(stage: Stage, analysis: str) -> list[str]:
    """The files of one analysis that the stage reads, and the record that stands for that analysis's entry."""
    files = [f"outputs/{analysis}/{name.removeprefix('*/')}" for name in stage.reads if name.startswith("*/")]
    return [_literal(name) for name in (*files, Job(Path(), writer_of(INPUTS).name, analysis).record_name)]


class Pipeline:
    def __init__(self, root: Path) -> None:
        self.root, self.config = root, read_yaml(root / ANALYSES)
        job = Job(root, "")
        names = job.analysis_names() if lookup(self.config, ["analyses"]) else []
        self.analyses = {name: lookup(self.config, ["analyses", name]) for name in names}
        self.batches = {name: batch_entries(root)[name] for name in automatic_batches(root)}
        self.stages_of = {name: stages_of(job, name) for name in (*self.analyses, *self.batches)}
        self.stages = [stage for stage in STAGES.values() if self._is_used(stage)]

    def text(self, frozen: Container[str] = ()) -> str:
        stages = {CODE_STAGE: self._code_stage()}
        for stage in self.stages:
            stages[stage.name] = self._for_the_study(stage) if stage.scope is Scope.STUDY else self._for_each(stage)
        blocks = ["\n".join(stage.lines(name, name in frozen)) for name, stage in stages.items()]
        return HEADER + "\n\n".join(blocks) + "\n"

    def entries_with(self, stage: Stage) -> dict[str, Any]:
        """The analyses and batches for which a stage runs."""
        entries = self.analyses | self.batches
        return {name: entry for name, entry in entries.items() if stage.name in self.stages_of[name]}

    def _is_used(self, stage: Stage) -> bool:
        if not (self.analyses or batch_entries(self.root)):  # an empty study is ready for its first analysis
            return stage.scope in (Scope.ANALYSIS, Scope.STUDY) and stage.applies(self.root)
        if stage.scope is Scope.STUDY:
            return runs_for_the_study(stage, self.root, [self.stages_of[name] for name in self.analyses])
        return bool(self.entries_with(stage))

    def _setting(self, entry: Any, key: str) -> Any:
        return lookup(entry, [key]) or lookup(self.config, ["defaults", key])

    def _code_stage(self) -> DvcStage:
        sources = _existing(self.root, [*SOURCES]) if (self.root / SOURCES[0]).is_dir() else []
        outputs = [f"{FINGERPRINTS}: {IN_GIT}", f"{PLAN}: {IN_GIT}"]
        settings = [f"{ANALYSES}: [defaults]"] if lookup(self.config, ["defaults"]) else []
        needed = ["configs", *_existing(self.root, ["data"]), *sources]
        return DvcStage(PLAN_COMMAND, {"deps": needed, "params": settings, "outs": outputs})

    def _data_folder(self, stage: Stage, entry: Any) -> str:
        data, place = str(self._setting(entry, "data")), str(self._setting(entry, "place"))
        return latest_vintage(self.root, data, place) if stage.latest_vintage else data

    def _foreach(self, stage: Stage) -> list[str]:
        """The config's own entries wherever they serve, so that DVC sees a new analysis at once."""
        entries = self.entries_with(stage)
        folders = {name: self._data_folder(stage, x) for name, x in entries.items()} if stage.reads_data else {}
        as_entered = all(folder == lookup(entries[name], ["data"]) for name, folder in folders.items())
        if list(entries) == list(self.analyses) and as_entered:
            return ["foreach: ${analyses}"]
        items = {name: f"{{data: {_literal(folders[name])}}}" if folders else "{}" for name in entries}
        return ["foreach:", *_indented([f"{_literal(name)}: {item}" for name, item in items.items()])]

    def _records_of(self, other: Stage, stage: Stage) -> list[str]:
        """The records that stand for all that a stage of a batch or of the study reads of the other."""
        if other.scope is not Scope.BATCH:
            return [f"{RECORDS}/{other.name}{'.json' if other.scope is Scope.STUDY else ''}"]
        if stage.scope is Scope.BATCH:
            return [job_of(self.root, other, "${key}").record_name]
        return [_literal(job_of(self.root, other, name).record_name) for name in self.entries_with(other)]

    def _earlier_results(self, stage: Stage, settings: list[Any]) -> list[str]:
        """What a stage of a batch or of the study needs of the others."""
        needed, files = list(filter(stage.needs, self.stages)), []
        if stage.only_reads_from:
            named = [str(name) for each in settings for name in stage.only_reads_from(each)]
            fitted = [name for name in named if is_fitted(self.stages_of.get(name, ()))]
            files = [path for name in fitted for path in _results_of(stage, name)]
            needed = [other for other in needed if other.scope is not Scope.ANALYSIS]
        return files + [record for other in needed for record in self._records_of(other, stage)]

    def _files_named(self, stage: Stage, settings: list[Any]) -> list[str]:
        return _existing(self.root, [name for each in settings for name in stage.files_named(each)])

    def _for_each(self, stage: Stage) -> DvcStage:
        """A stage of each analysis, of each batch, or of both."""
        folder, entries = "outputs/${key}", list(self.entries_with(stage).values())
        record = job_of(self.root, stage, "${key}").record_name
        if stage.scope is Scope.BATCH:
            needed, entry = self._earlier_results(stage, entries), f'{BATCHES}: ["batches.${{key}}"]'
        else:
            needed, entry = [f"{folder}/{name}" for name in stage.reads], f'{ANALYSES}: ["analyses.${{key}}"]'
        if stage.reads_data:
            needed.append("${item.data}")
        if stage.reads_entry:
            needed.append(Job(self.root, writer_of(INPUTS).name, "${key}").record_name)
        needed += self._files_named(stage, [lookup(self.config, ["defaults"]), *entries])
        sections = {
            "deps": [*needed, f"{FINGERPRINTS}/{stage.name}.txt"],
            "params": [entry] if stage.owns_entry else [],
            **_outputs(stage, folder, record),
        }
        return DvcStage(f"malariafit stage {stage.name}", sections, self._foreach(stage))

    def _configs_listed_by(self, stage: Stage) -> list[str]:
        """The last stage lists those that every analysis shares, so that dvc.lock holds them once."""
        shared = [other.config for other in self.stages if other.scope is Scope.ANALYSIS]
        return [stage.config, *(shared if stage is self.stages[-1] else [])]

    def _for_the_study(self, stage: Stage) -> DvcStage:
        settings = [read_yaml(self.root / stage.config) if stage.config else None]
        needed = self._earlier_results(stage, settings) + self._files_named(stage, settings)
        if stage.reads_data:
            needed += _existing(self.root, ["data"])
        sections = {
            "deps": [*needed, PLAN, f"{FINGERPRINTS}/{stage.name}.txt"],
            "params": [f"{config}:" for config in self._configs_listed_by(stage) if config],
            **_outputs(stage, "outputs", f"{RECORDS}/{stage.name}.json"),
        }
        return DvcStage(f"malariafit stage {stage.name}", sections)
