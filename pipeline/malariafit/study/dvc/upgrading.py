"""Bringing a stored dvc.yaml and ignore rules up to date, with the user's own stages kept."""

import io
from itertools import pairwise, takewhile
from pathlib import Path

from ruamel.yaml import YAML

from malariafit.base.errors import UserError
from malariafit.base.files import read_bytes
from malariafit.study.dvc.dvc_files import PIPELINE, frozen_stages, our_stages, stored_pipeline
from malariafit.study.dvc.dvc_yaml import Pipeline
from malariafit.study.dvc.scaffold import ignore_rules, with_rules
from malariafit.study.job import ANALYSES


def _comment_above(lines: list[str], number: int) -> str | None:
    above = [line.strip() for line in reversed(lines[:number])]
    comment = [line.removeprefix("#").strip() for line in takewhile(lambda line: line.startswith("#"), above)]
    return "\n".join(reversed(comment)) or None


def pipeline_text(root: Path) -> str:
    """What dvc.yaml should hold: today's stages, and then all that the user added."""
    text, stored, ours = Pipeline(root).text(frozen_stages(root)), stored_pipeline(root), our_stages(root)
    own_stages = [name for name in stored.get("stages", {}) if name not in ours]
    own_sections = [key for key in stored if key not in ("stages", "vars")]
    if not own_stages and not own_sections:
        return text
    needed = YAML(typ="safe").load(text)["stages"]
    for name in own_stages:
        if name in needed:
            raise UserError(f"{PIPELINE}: your stage {name!r} has a name that malariafit needs. Rename it.")

    yaml = YAML()
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.width, yaml.preserve_quotes = 4096, True
    stored_text = read_bytes(root / PIPELINE).decode()
    old, new = yaml.load(stored_text), yaml.load(text)
    # The user's stages may use any part of the config, and DVC refuses to load a file twice.
    if variables := [entry for entry in stored.get("vars") or () if entry != f"{ANALYSES}:analyses"]:
        new["vars"] = variables if ANALYSES in variables else [*new["vars"], *variables]
    new["stages"].update({name: old["stages"][name] for name in own_stages})
    new.update({key: old[key] for key in own_sections})
    for previous, name in pairwise([None, *old.get("stages", ())]):
        if name in own_stages and previous not in own_stages:  # YAML gives a comment to the stage before it
            comment = _comment_above(stored_text.splitlines(), old["stages"].lc.key(name)[0])
            new["stages"].yaml_set_comment_before_after_key(name, comment, indent=2)
    written = io.StringIO()
    yaml.dump(new, written)
    return written.getvalue()


def current_files(root: Path) -> dict[str, bytes]:
    """What dvc.yaml and the ignore files should hold."""
    return {PIPELINE: pipeline_text(root).encode()} | {name: with_rules(root, name) for name in ignore_rules(root)}
