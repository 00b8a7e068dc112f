"""`malariafit init`: a new study, made from the configs and data that ship with the package."""

import re
from pathlib import Path
from typing import Annotated

import typer

from malariafit.base.errors import UserError
from malariafit.base.terminal import tell

PACKAGE = Path(__file__).parent.parent
CODE_FILE = "outputs/code.txt"
# A study has no code of its own to depend on, so its stages depend on a hash of the installed package.
CODE_STAGE = f"""stages:
  code:
    cmd: malariafit fingerprint
    always_changed: true
    outs:
      - {CODE_FILE}: {{cache: false}}

"""


def init(folder: Annotated[Path, typer.Argument(help="A folder that is new or empty.")]) -> None:
    """Write a working study: dvc.yaml, configs, and the Ghana data."""
    import subprocess

    from malariafit.base.files import write_files

    if folder.exists() and (not folder.is_dir() or any(path.name != ".git" for path in folder.iterdir())):
        raise UserError(f"{folder}: is not an empty folder, and nothing is overwritten. Name a new one.")
    template = PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parent.parent
    files = [path for part in ("configs", "data") for path in (template / part).rglob("*") if path.is_file()]
    contents = {folder / path.relative_to(template): path.read_bytes() for path in files}
    pipeline = (template / "dvc.yaml").read_text("utf-8")
    pipeline = re.sub(r"( +- )\$\{code\}/.*\n(?:\1\$\{code\}/.*\n)*", rf"\1{CODE_FILE}\n", pipeline)
    pipeline = re.sub(r" +- code: .*\n", "", pipeline).replace("stages:\n", CODE_STAGE)
    contents[folder / "dvc.yaml"] = pipeline.encode()
    contents[folder / ".gitattributes"] = b"* text=auto eol=lf\n"
    contents[folder / ".gitignore"] = b"*.partial\n/dvc_plots/\n/simulations/\n"
    write_files(contents)

    def call(*command: str) -> bool:
        try:
            return subprocess.run(command, cwd=folder, capture_output=True, check=False).returncode == 0
        except OSError:
            return False

    in_git = call("git", "init")  # `malariafit diff` compares commits
    options = "[core]\n    analytics = false\n    check_update = false\n" + ("" if in_git else "    no_scm = true\n")
    write_files(
        {
            folder / ".dvc/config": options.encode(),
            folder / ".dvc/.gitignore": b"/config.local\n/tmp\n/cache\n",
        }
    )
    tell(f"Made a study in {folder}. There, run `dvc repro` or `malariafit run`.")


def fingerprint() -> None:
    """Write the hash of the installed package."""
    from malariafit.base.files import write_files
    from malariafit.study import fingerprints

    write_files({Path(CODE_FILE): f"{fingerprints.fingerprint(PACKAGE, '.')}\n".encode()})


COMMANDS = [init]
HIDDEN_COMMANDS = [fingerprint]
