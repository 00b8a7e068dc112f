"""Studies that each release stored, with real git and DVC. tests/store_release.py makes them."""

import csv
import math
import shutil
import tarfile

import pytest
from store_release import FIRST_RELEASE, SECOND_RELEASE, STORED, THIRD_RELEASE
from workflows import call, changed, commit, ran

from malariafit import results


def study_of(release, folder):
    """The study that the release itself fitted, committed."""
    with tarfile.open(STORED / f"{release}.tar.xz") as files:
        files.extractall(folder, filter="data")
    call(folder / "study", "git init")
    commit(folder / "study")
    return folder / "study"


def opened(study, cause="the code of .* has changed"):
    with pytest.warns(UserWarning, match=cause):
        found = results("accra", study)
    assert list(found.r0.index) == list(found.draws["posterior"]["year"]) == [*range(2009, 2013)]
    return found


def check_upgrade(study):
    """It keeps the user's stage and every result, and leaves DVC nothing else to do."""
    assert (study / "outputs/report.html").is_file() and ran(study, "malariafit run") == set()
    call(study, "git add --force outputs")
    mine = "  # Mine\n  copy:\n    cmd: echo mine > mine.txt\n    deps: [outputs/accra/r0.csv]\n"
    with (study / "dvc.yaml").open("a") as pipeline:
        pipeline.write(mine)
    commit(study)
    assert "+    cmd: malariafit plan" in call(study, "malariafit upgrade")
    assert "up to date" in call(study, "malariafit upgrade") and call(study, "git status --short configs data") == ""
    assert mine in (study / "dvc.yaml").read_text()
    commit(study)
    assert ran(study, "malariafit run") == set() and changed(study) == {"copy"}
    assert ran(study, "dvc repro") == set() and (study / "mine.txt").exists()


def test_a_study_of_the_first_release_opens_runs_and_upgrades(tmp_path):
    study = study_of(FIRST_RELEASE, tmp_path)  # which kept its draws in git
    before = opened(study)
    assert before.converged
    assert "posterior.nc: leaves git" in call(study, "malariafit upgrade --dry-run")
    assert "`malariafit upgrade`" in call(study, "dvc repro sample", fails=True)
    call(study, "git rm -r --cached outputs")
    call(study, "dvc repro")
    after = results("accra", study)
    for part in ("r0", "parameters"):
        assert before.summary[part].keys() == after.summary[part].keys()
        for name, old in before.summary[part].items():
            new = after.summary[part][name]
            for key, error in old["monte_carlo_error"].items():
                assert abs(new[key] - old[key]) <= 4 * math.hypot(error, new["monte_carlo_error"][key]), (name, key)
    check_upgrade(study)

    override = "dvc exp run -S configs/analyses.yaml:defaults.series.cases.noise.median=0.5 code"
    shutil.copy(tmp_path / "release/configs/analyses.yaml", study / "configs")
    assert "*noise on line" in call(study, override, fails=True)


@pytest.mark.filterwarnings("ignore:.*NOT converged")
def test_a_study_of_the_second_release_opens_runs_and_upgrades(tmp_path):
    study = study_of(SECOND_RELEASE, tmp_path)
    opened(study)
    assert {"sample@accra", "page"} <= ran(study, "dvc repro")
    check_upgrade(study)
    (study / "dvc.yaml").write_bytes((tmp_path / "release/dvc.yaml").read_bytes())
    (study / "configs/control.yaml").unlink()
    assert "Run `malariafit upgrade`" in call(study, "malariafit step ingest", fails=True)


@pytest.mark.filterwarnings("ignore:.*NOT converged")
def test_a_study_of_the_third_release_opens_and_runs_with_its_pooled_batch(tmp_path):
    study = study_of(THIRD_RELEASE, tmp_path)
    opened(study, "accra is out of date")
    (row,) = (x for x in csv.DictReader((study / "outputs/towns/places.csv").open()) if x["place"] == "Keta")
    with pytest.warns(UserWarning, match="out of date.*malariafit run towns"):
        keta = results("towns/Keta", study)
    assert keta.summary["r0"]["2022"]["median"] == float(row["median"]) and keta.draws["posterior"]["r0"].size
    assert "OUT OF DATE: towns" in call(study, "malariafit summary towns")

    pipeline = (study / "dvc.yaml").read_bytes()
    printed = call(study, "dvc repro")
    assert printed.count("R0 (95% interval)") == 1 and "OUT OF DATE: towns" in printed
    assert "Running batch@" not in printed
    assert (study / "dvc.yaml").read_bytes() == pipeline and changed(study) == set()
    assert "pooled" in call(study, "malariafit run towns", fails=True)
    assert "OUT OF DATE" not in call(study, "malariafit summary")
