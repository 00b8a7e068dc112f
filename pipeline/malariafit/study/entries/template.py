"""The configs and data that ship with the package, from which new studies are made."""

from pathlib import Path

from malariafit.study.fingerprints import PACKAGE
from malariafit.study.job import ANALYSES

TEMPLATE = PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parent.parent
FOR_ANY_PLACE = ("configs/scenarios.yaml", "configs/packages.yaml", "configs/costs.yaml", "configs/models/README.md")
DATA_NOTE = b"Each place has a folder of tables here. Add one with `malariafit add FILE --place NAME`.\n"


def shipped_files() -> dict[Path, bytes]:
    files = (path for part in ("configs", "data") for path in (TEMPLATE / part).rglob("*") if path.is_file())
    return {path.relative_to(TEMPLATE): path.read_bytes() for path in files}


def empty_files() -> dict[Path, bytes]:
    """The shipped defaults and scenarios, with no analysis and no data. `analyses` is the config's last section."""
    defaults = (TEMPLATE / ANALYSES).read_text("utf-8").partition("\nanalyses:")[0]
    return {Path(name): (TEMPLATE / name).read_bytes() for name in FOR_ANY_PLACE} | {
        Path(ANALYSES): f"{defaults}\nanalyses: {{}}\n".encode(),
        Path("data/README.md"): DATA_NOTE,
    }
