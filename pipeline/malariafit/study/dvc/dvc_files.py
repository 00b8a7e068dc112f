"""What a study's stored dvc.yaml, dvc.lock and DVC settings say."""

import configparser
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.settings import read_yaml

PIPELINE, LOCK = "dvc.yaml", "dvc.lock"
CODE_STAGE, PLAN_COMMAND = "code", "malariafit plan"
OUR_COMMAND = re.compile(r"malariafit (plan|fingerprint|(stage|step) \w+)( --cores[ =]\d+)?")


def stored_pipeline(root: Path) -> dict[str, Any]:
    stored = read_yaml(root / PIPELINE) if (root / PIPELINE).exists() else None
    if not isinstance(stored or {}, dict) or not isinstance((stored or {}).get("stages", {}), dict):
        raise UserError(f"{PIPELINE}: needs a section 'stages'. Correct it, or move it away to get a new one.")
    return stored or {}


def our_stages(root: Path) -> dict[str, dict[str, Any]]:
    """The stages in the stored dvc.yaml that malariafit wrote, in this release or an earlier one."""
    bodies = {}
    for name, stage in stored_pipeline(root).get("stages", {}).items():
        body = stage.get("do", stage) if isinstance(stage, dict) else None
        if isinstance(body, dict) and OUR_COMMAND.fullmatch(str(body.get("cmd"))):
            bodies[name] = body
    return bodies


def frozen_stages(root: Path) -> list[str]:
    return [name for name, stage in our_stages(root).items() if stage.get("frozen")]


def is_of_this_release(root: Path) -> bool:
    return our_stages(root).get(CODE_STAGE, {}).get("cmd") == PLAN_COMMAND


def dvc_folder(root: Path) -> Path | None:
    """The .dvc of the repository that holds the study."""
    folder = root.resolve()
    return next((each / ".dvc" for each in (folder, *folder.parents) if (each / ".dvc").is_dir()), None)


def has_remote(root: Path) -> bool:
    settings, folder = configparser.ConfigParser(interpolation=None, strict=False), dvc_folder(root)
    with suppress(configparser.Error, UnicodeDecodeError):
        settings.read([folder / "config", folder / "config.local"] if folder else [], "utf-8")
    return any(section.strip("'").startswith("remote ") for section in settings.sections())


def is_locked(root: Path, name: str) -> bool:
    """Whether DVC has recorded this file, or a folder that holds it. The lock is too slow to parse for this."""
    lock = (root / LOCK).read_text("utf-8", "replace") if (root / LOCK).is_file() else ""
    return any(f"path: {path.as_posix()}\n" in lock for path in (Path(name), *Path(name).parents))
