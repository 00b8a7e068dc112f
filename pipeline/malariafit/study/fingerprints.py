"""Hashes of what a stage depends on: files, parts of configs, and code."""

import ast
import functools
import json
from pathlib import Path
from typing import Any

from malariafit.base.files import digest
from malariafit.base.settings import read_yaml

PACKAGE = Path(__file__).parent.parent


def lookup(content: Any, keys: list[str]) -> Any:
    for key in keys:
        content = {str(name): value for name, value in content.items()}.get(key) if isinstance(content, dict) else None
    return content


def fingerprint(root: Path, name: str) -> str | None:
    """The hash of a file, a folder, or a part of a YAML file written `file#key#key`. None if it is absent."""
    file, *keys = name.split("#") if ".yaml#" in name else [name]
    path = root / file
    if not path.exists():
        return None
    if keys:
        return digest(json.dumps(lookup(read_yaml(path), keys), default=str).encode())
    if path.is_file():
        return digest(path.read_bytes())
    files = (
        item
        for item in path.rglob("*")
        if item.is_file() and "__pycache__" not in item.parts and item.suffix != ".partial"
    )
    hashes = sorted(f"{item.relative_to(path).as_posix()} {digest(item.read_bytes())}" for item in files)
    return digest("\n".join(hashes).encode())


@functools.cache
def _imports(path: Path) -> list[Path]:
    modules = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("malariafit."):
            target = PACKAGE.joinpath(*str(node.module).split(".")[1:])
            modules += [target / name.name for name in node.names] if target.is_dir() else [target]
    return [file for module in modules if (file := module.with_suffix(".py")).is_file()]


def code_of(stage: str) -> list[str]:
    """What the stage imports, directly or not: single files in stages/, and whole folders elsewhere."""
    found, waiting = set(), [PACKAGE / "study" / f"{stage}.py"]
    while waiting:
        path = waiting.pop()
        if path not in found:
            found.add(path)
            waiting += _imports(path)
    parts = (path.relative_to(PACKAGE).parts for path in found)
    return sorted({"/".join(part) if part[0] == "study" else part[0] for part in parts})


@functools.cache
def code_fingerprint(stage: str) -> str:
    return digest(json.dumps([fingerprint(PACKAGE, name) for name in code_of(stage)]).encode())
