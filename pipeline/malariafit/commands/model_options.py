"""The arguments that `analyse` and `simulate` share."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from malariafit.base.errors import UserError

if TYPE_CHECKING:
    from malariafit.models.declaration import Model

ModelName = Annotated[str, typer.Argument(help="A name from `malariafit models`, or the path of a model file.")]
PresetName = Annotated[str | None, typer.Option(help="Published values, by their name in the model file.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter, an initial compartment or a definition."),
]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]


def assignment(option: str, text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise UserError(f"{option} {text}: write it as NAME=VALUE, with no spaces round the sign.")
    return name, value


def chosen_model(name: str, preset: str | None, changes: list[str] | None) -> "Model":
    from malariafit.models.loading import load_model

    values: dict[str, str] = {}
    for key, value in (assignment("--set", text) for text in changes or ()):
        if key in values:
            raise UserError(f"--set: {key!r} is given twice. Keep one; `simulate --sweep` runs several values.")
        values[key] = value
    return load_model(name).with_preset(preset).with_values(values)


def refuse_existing(paths: Iterable[Path], force: bool) -> None:
    for path in paths:
        if path.is_dir():
            raise UserError(f"{path}: is a folder, where a file is to be written. Name another place.")
        if path.exists() and not force:
            raise UserError(f"{path}: exists already. Name another place, or add --force to replace it.")
