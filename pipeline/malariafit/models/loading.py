"""Finding a model by its name in the catalogue, or by the path of its file."""

from pathlib import Path

from malariafit.base.errors import UserError, suggest
from malariafit.base.settings import read_yaml, validate
from malariafit.models.declaration import Model

CATALOGUE = Path(__file__).parent / "catalogue"


def catalogue_names() -> list[str]:
    return sorted(path.stem for path in CATALOGUE.glob("*.yaml"))


def load_model(name: str | Path, folder: Path = Path()) -> Model:
    """The catalogue's model of that name, or else the model file at that path below `folder`."""
    if not isinstance(name, str | Path) or not isinstance(folder, str | Path):
        raise UserError(f"A model is named by its name in the catalogue or the path of its file, and not by {name!r}.")
    name, folder = str(name), Path(folder)
    path = CATALOGUE / f"{name}.yaml" if name in catalogue_names() else folder / name
    if not path.is_file():
        raise UserError(f"{name!r} is no model file and not in the catalogue. {suggest(name, catalogue_names())}")
    content = read_yaml(path)
    if isinstance(content, dict):
        content = {"name": path.stem} | content
    return validate(Model, content, str(path))


def model_from(given: Model | str | Path) -> Model:
    """A model that is already loaded, or the one that this names."""
    return given if isinstance(given, Model) else load_model(given)
