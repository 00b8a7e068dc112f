"""Bringing a stored dvc.yaml and ignore rules up to date, with the user's own stages kept."""

import io
import re
from itertools import takewhile
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from malariafit.base.errors import UserError
from malariafit.base.files import read_bytes
from malariafit.base.settings import read_yaml
from malariafit.study.job import ANALYSES
from malariafit.study.scaffold import IGNORE_RULES, KEEP, pipeline_text, with_rules
from malariafit.study.stages import STEPS

PIPELINE = "dvc.yaml"
OUR_COMMAND = re.compile(r"malariafit (fingerprint|(stage|step) \w+)( --cores[ =]\d+)?")


def _is_ours(stage: Any) -> bool:
    body = stage.get("do", stage) if isinstance(stage, dict) else None
    return isinstance(body, dict) and bool(OUR_COMMAND.fullmatch(str(body.get("cmd"))))


def _pipeline(root: Path) -> str:
    text, path = pipeline_text(root), root / PIPELINE
    stored = (read_yaml(path) if path.exists() else None) or {}
    if not isinstance(stored, dict) or not isinstance(stored.get("stages", {}), dict):
        raise UserError(f"{PIPELINE}: needs a section 'stages'. Correct it, or move it away to get a new one.")
    own = [name for name, stage in stored.get("stages", {}).items() if not _is_ours(stage)]
    for name in own:
        if name in (*STEPS, KEEP):
            raise UserError(f"{PIPELINE}: your stage {name!r} has a name that malariafit needs. Rename it.")
    variables = [entry for entry in stored.get("vars") or () if entry != f"{ANALYSES}:analyses"]
    sections = [key for key in stored if key not in ("stages", "vars")]
    if not own and not sections:
        return text
    yaml = YAML()
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.width, yaml.preserve_quotes = 4096, True
    old, new, written = yaml.load(read_bytes(path)), yaml.load(text), io.StringIO()
    # The user's stages may use any part of the config, and DVC refuses to load a file twice.
    if variables:
        new["vars"] = variables if ANALYSES in variables else [*new["vars"], *variables]
    new["stages"].update({name: old["stages"][name] for name in own})
    new.update({key: old[key] for key in sections})
    lines, names = read_bytes(path).decode().splitlines(), list(old.get("stages", ()))
    for previous, name in zip([None, *names], names, strict=False):
        if name in own and previous not in own:  # to YAML, the comment above a stage belongs to the one before
            above = reversed(lines[: old["stages"].lc.key(name)[0]])
            remarks = [line.strip()[1:].strip() for line in takewhile(lambda x: x.strip().startswith("#"), above)]
            new["stages"].yaml_set_comment_before_after_key(name, "\n".join(reversed(remarks)) or None, indent=2)
    yaml.dump(new, written)
    return written.getvalue()


def current_files(root: Path) -> dict[str, bytes]:
    """What dvc.yaml and the ignore files should hold."""
    return {PIPELINE: _pipeline(root).encode()} | {name: with_rules(root, name) for name in IGNORE_RULES}
