"""Have a release make and fit a small study, and store that for test_releases.py.

Usage: python tests/store_release.py COMMIT
"""

import io
import lzma
import shlex
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from conftest import ROOT, edit_config
from workflows import BRIEF, SHORT, call

FIRST_RELEASE, SECOND_RELEASE, THIRD_RELEASE = "689649b", "0b8b698", "52ec118"
STORED = ROOT / "tests/end_to_end/releases"
RELEASED = ("pipeline", "configs", "data", "dvc.yaml")
TOWNS = "place,year,cases,population\n" + "".join(
    f"{place},{2020 + year},{cases + 100 * year},100000\n"
    for place, cases in (("Keta", 900), ("Wa", 20_000))
    for year in range(3)
)
SMALL = BRIEF | {"walkers": 16}
BLANK_FIGURES = """from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
Figure.savefig = FigureCanvasAgg.print_png = lambda _, file, **options: Image.new("RGB", (8, 8)).save(file, "png")
"""
UP_TO_THE_REPORT = """from malariafit.cli import app
for stage in ("ingest", "series", "fit", "sample", "report"):
    app(["stage", f"{stage}@accra"], standalone_mode=False)
"""


def fit_an_analysis(study, sampling, its_code):
    """A short one, with a year added."""
    call(study.parent, f"malariafit init {study.name}", **its_code)
    edit_config(study, {"analyses": None})
    edit_config(study, {"analyses": {"accra": SHORT | {"sampling": sampling}}})
    edit_config(study, {"reference": {"variations": None}}, "configs/control.yaml")
    edit_config(study, {"reference": {"variations": {}}}, "configs/control.yaml")
    edit_config(study, {"years": 3, "draws": 32, "sensitivity": {"samples": 64}}, "configs/scenarios.yaml")
    call(study, "malariafit add --place 'Greater Accra' --year 2012 --cases 990000", **its_code)
    call(study, shlex.join([sys.executable, "-c", UP_TO_THE_REPORT]), **its_code)


def fit_a_pooled_batch(study, its_code):
    (study / "configs/control.yaml").unlink()
    shutil.rmtree(study / "data/ghana_2017_vintage")
    skipped = ["alternatives", "backtest", "outside", "addition", "project"]
    edit_config(study, {"analyses": {"accra": {"skip": skipped}}})
    (study / "data/towns").mkdir()
    (study / "data/towns/cases.csv").write_text(TOWNS)
    entry = {"data": "data/towns", "pool": True, "r0": {"knots": 1}, "sampling": SMALL | {"warm_up": 32}}
    edit_config(study, {"batches": {"towns": entry}}, "configs/batches.yaml")
    call(study, "malariafit upgrade", **its_code)  # so that its own dvc.yaml suits these configs
    assert "pooled" in call(study, "malariafit run towns", fails=True, **its_code)  # too brief to converge


def portable(member):
    """The file without its owner. None for what git and DVC keep about one copy of a study."""
    if member.name in ("study/.git", "study/.dvc/tmp"):
        return None
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def store(release, folder):
    """The archive holds the study, and two files as the release shipped them."""
    source = subprocess.check_output(["git", "archive", release, *RELEASED], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(source)) as files:
        files.extractall(folder / "release", filter="data")
    (folder / "release/pipeline/sitecustomize.py").write_text(BLANK_FIGURES)  # which keeps the archive small
    study, its_code = folder / "study", {"PYTHONPATH": str(folder / "release/pipeline")}
    converging = {"walkers": 32, "starts": 2}
    fit_an_analysis(study, converging if release == FIRST_RELEASE else SMALL, its_code)
    if release not in (FIRST_RELEASE, SECOND_RELEASE):
        fit_a_pooled_batch(study, its_code)
    with tarfile.open(STORED / f"{release}.tar.xz", "w:xz", preset=9 | lzma.PRESET_EXTREME) as archive:
        for name in ("study", "release/dvc.yaml", "release/configs/analyses.yaml"):
            archive.add(folder / name, name, filter=portable)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        store(sys.argv[1], Path(scratch))
