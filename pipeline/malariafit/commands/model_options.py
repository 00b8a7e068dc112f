"""The arguments that `analyse`, `simulate` and `export` share."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from malariafit.base.errors import UserError, suggest
from malariafit.base.terminal import tell, warn

if TYPE_CHECKING:
    from malariafit.models.declaration import Model
    from malariafit.solvers.arrays import Arrays

ModelName = Annotated[
    str,
    typer.Argument(help="A name from `malariafit models`, the path of a model file, a fitted analysis or BATCH/PLACE."),
]
DrawNumber = Annotated[
    int | None, typer.Option(help="A fit's draw, by its number in the exported table. By default a typical one.")
]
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


@contextmanager
def cautions_told() -> Iterator[None]:
    """Tell the warnings about a stored fit, such as that it is out of date, in the command line's own way."""
    with warnings.catch_warnings(record=True) as cautions:
        warnings.simplefilter("always", UserWarning)
        yield
    for caution in cautions:
        if caution.category is UserWarning:
            warn(str(caution.message))


def _names_a_fit(name: str) -> bool:
    """A model of the same name comes first."""
    from malariafit.models.loading import catalogue_names
    from malariafit.study.batches.batch_config import batch_names
    from malariafit.study.job import ANALYSES
    from malariafit.study.plan import analyses_of

    if name in catalogue_names() or Path(name).is_file() or not Path(ANALYSES).is_file():
        return False
    fits = [*analyses_of(Path()), *batch_names(Path())]
    if name not in fits and name.partition("/")[0] not in batch_names(Path()):
        remedy = suggest(name, [*catalogue_names(), *fits])
        raise UserError(f"{name!r} is no model file, and is not in the catalogue or in this study. {remedy}")
    return True


def _fitted_model(name: str, preset: str | None, draw: int | None) -> tuple["Model", "Arrays"]:
    from malariafit.inference.one_draw import OneDraw
    from malariafit.study.api.results import named_fit

    if preset:
        raise UserError(f"--preset: is for a model, and {name} is a fit, with values of its own. Use --set.")
    with cautions_told():
        chosen = OneDraw.of(named_fit(name, Path()), draw)
    year = chosen.fit.inputs.years[-1]
    tell(f"{chosen.description} Transmission is held as in mid-{year}, from the state at the end of that year.")
    return chosen.held_still()


def chosen_model(
    name: str, preset: str | None, changes: list[str] | None, draw: int | None
) -> tuple["Model", "Arrays"]:
    """The model, and any compartments that start from a fit's state in place of the model's own."""
    from malariafit.models.loading import load_model

    values: dict[str, str] = {}
    for key, value in (assignment("--set", text) for text in changes or ()):
        if key in values:
            raise UserError(f"--set: {key!r} is given twice. Keep one; `simulate --sweep` runs several values.")
        values[key] = value
    if draw is None and not _names_a_fit(name):
        return load_model(name).with_preset(preset).with_values(values), {}
    model, start = _fitted_model(name, preset, draw)
    return model.with_values(values), {key: strata for key, strata in start.items() if key not in values}


def refuse_existing(paths: Iterable[Path], force: bool) -> None:
    for path in paths:
        if path.is_dir():
            raise UserError(f"{path}: is a folder, where a file is to be written. Name another place.")
        if path.exists() and not force:
            raise UserError(f"{path}: exists already. Name another place, or add --force to replace it.")
