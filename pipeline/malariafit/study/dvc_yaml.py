"""A study's dvc.yaml, as it follows from the declared stages and the study's configs."""

import json
import re
from collections.abc import Container
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from malariafit.base.settings import read_yaml
from malariafit.replication import PAPERS_FIT
from malariafit.study.fingerprints import lookup
from malariafit.study.job import ANALYSES, RECORDS, Job
from malariafit.study.plan import stages_of
from malariafit.study.stages import CONTROL, STAGES, Stage
from malariafit.study.vintages import latest_vintage

CODE_STAGE, PLAN_COMMAND = "code", "malariafit plan"
FINGERPRINTS, PLAN = f"{RECORDS}/code", f"{RECORDS}/plan.json"
SOURCES = ("pipeline/malariafit", "constraints.txt")  # which only malariafit's own repository has
HEADER = f"""\
# Written by malariafit, from the configs. It keeps any stages that you add, and `frozen: true` in its own.
# `{CODE_STAGE}` checks that this file still suits the configs, and notes each stage's code and libraries in a file.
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
    """Each item is a line of YAML."""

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
    """Those that are files or folders, and so not a catalogue's model. A stage itself reports any other mistake."""
    return [_literal(name) for name in names if name and isinstance(name, str) and (root / name).exists()]


def _outputs(stage: Stage, folder: str, record: str) -> dict[str, list[str]]:
    text = [f"{folder}/{name}: {IN_GIT}" for name in stage.writes if name not in (METRICS, PLOT)]
    cached = [f"{folder}/{name}: {CACHED}" for name in stage.cached]
    return {
        "outs": [*text, *cached, f"{record}: {IN_GIT}"],
        "metrics": [f"{folder}/{METRICS}: {IN_GIT}"] if METRICS in stage.writes else [],
        "plots": [f"{folder}/{PLOT}: {PLOTTED}"] if PLOT in stage.writes else [],
    }


class Pipeline:
    def __init__(self, root: Path) -> None:
        self.root, self.config = root, read_yaml(root / ANALYSES)
        job = Job(root, "")
        names = job.analysis_names() if lookup(self.config, ["analyses"]) else []
        self.stages_of = {name: stages_of(job, name) for name in names}
        self.stages = [stage for stage in STAGES.values() if self._is_used(stage)]

    def text(self, frozen: Container[str] = ()) -> str:
        stages = {CODE_STAGE: self._code_stage()}
        for stage in self.stages:
            stages[stage.name] = self._for_the_study(stage) if stage.whole_study else self._for_each_analysis(stage)
        blocks = ["\n".join(stage.lines(name, name in frozen)) for name, stage in stages.items()]
        return HEADER + "\n\n".join(blocks) + "\n"

    def _analyses_with(self, stage: Stage) -> list[str]:
        return [name for name, stages in self.stages_of.items() if stage.name in stages]

    def _is_used(self, stage: Stage) -> bool:
        if stage.whole_study:
            return stage.applies(self.root)
        return bool(self._analyses_with(stage)) or not self.stages_of  # an empty study is ready for its first

    def _setting(self, analysis: str, key: str) -> Any:
        return lookup(self.config, ["analyses", analysis, key]) or lookup(self.config, ["defaults", key])

    def _code_stage(self) -> DvcStage:
        sources = _existing(self.root, [*SOURCES]) if (self.root / SOURCES[0]).is_dir() else []
        outputs = [f"{FINGERPRINTS}: {IN_GIT}", f"{PLAN}: {IN_GIT}"]
        return DvcStage(PLAN_COMMAND, {"deps": ["configs", *_existing(self.root, ["data"]), *sources], "outs": outputs})

    def _data_folder(self, stage: Stage, analysis: str) -> str:
        data, place = str(self._setting(analysis, "data")), str(self._setting(analysis, "place"))
        return latest_vintage(self.root, data, place) if stage.name == "outside" else data

    def _foreach(self, stage: Stage) -> list[str]:
        """The config's own entries wherever they serve, so that DVC sees a new analysis at once."""
        names = self._analyses_with(stage)
        folders = {name: self._data_folder(stage, name) for name in names} if stage.reads_data else {}
        as_entered = all(folder == lookup(self.config, ["analyses", name, "data"]) for name, folder in folders.items())
        if names == list(self.stages_of) and as_entered:
            return ["foreach: ${analyses}"]
        items = {name: f"{{data: {_literal(folders[name])}}}" if folders else "{}" for name in names}
        return ["foreach:", *_indented([f"{_literal(name)}: {item}" for name, item in items.items()])]

    def _files_named(self, stage: Stage) -> list[Any]:
        """The models, and the alternatives' own data, that the stage's settings name."""
        if stage.name == "ingest":
            return [self._setting(name, "model") for name in self.stages_of]
        if stage.name != "alternatives":
            return []
        entries = [lookup(self.config, ["analyses", name]) for name in self._analyses_with(stage)]
        groups = [lookup(entry, ["alternatives"]) for entry in (lookup(self.config, ["defaults"]), *entries)]
        alternatives = [each for group in groups if isinstance(group, dict) for each in group.values()]
        return [lookup(alternative, [key]) for alternative in alternatives for key in ("model", "data")]

    def _for_each_analysis(self, stage: Stage) -> DvcStage:
        folder = "outputs/${key}"
        needed = [f"{folder}/{name}" for name in stage.reads]
        if stage.reads_data:
            needed.append("${item.data}")
        if stage.reads_entry:
            needed.append(f"{RECORDS}/ingest/${{key}}.json")
        needed += [*_existing(self.root, self._files_named(stage)), f"{FINGERPRINTS}/{stage.name}.txt"]
        settings = [f"{stage.config}:"] if stage.config else []
        if stage.name == "ingest":
            keys = ['"analyses.${key}"', *(["defaults"] if lookup(self.config, ["defaults"]) else [])]
            settings = [f"{ANALYSES}: [{', '.join(keys)}]"]
        outputs = _outputs(stage, folder, f"{RECORDS}/{stage.name}/${{key}}.json")
        sections = {"deps": needed, "params": settings, **outputs}
        return DvcStage(f"malariafit stage {stage.name}", sections, self._foreach(stage))

    def _records_of_all(self, stage: Stage) -> list[str]:
        """A folder of records stands for that stage of every analysis."""
        earlier = [other for other in self.stages if stage.needs(other)]
        return [f"{RECORDS}/{other.name}{'.json' if other.whole_study else ''}" for other in earlier]

    def _results_of_one(self, stage: Stage, analysis: str) -> list[str]:
        if analysis not in self.stages_of:
            return []
        files = [f"outputs/{analysis}/{name.removeprefix('*/')}" for name in stage.reads]
        return [_literal(name) for name in (*files, f"{RECORDS}/ingest/{analysis}.json")]

    def _for_the_study(self, stage: Stage) -> DvcStage:
        if stage.name == "control":
            control = read_yaml(self.root / CONTROL)
            needed = self._results_of_one(stage, str(lookup(control, ["fitted", "analysis"])))
            needed += _existing(self.root, [lookup(control, ["reference", "model"])])
        elif stage.name == "replicate":
            needed = self._results_of_one(stage, PAPERS_FIT)
        else:
            needed = self._records_of_all(stage)
        if stage.reads_data:
            needed += _existing(self.root, ["data"])
        sections = {
            "deps": [*needed, PLAN, f"{FINGERPRINTS}/{stage.name}.txt"],
            "params": [f"{stage.config}:"] if stage.config else [],
            **_outputs(stage, "outputs", f"{RECORDS}/{stage.name}.json"),
        }
        return DvcStage(f"malariafit stage {stage.name}", sections)
