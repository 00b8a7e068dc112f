import json

import h5netcdf
import pytest

from malariafit.base.files import digest
from malariafit.checks import recomputation
from malariafit.solvers.runge_kutta import Solver
from malariafit.study import plan
from malariafit.study.job import Job
from malariafit.study.stored.stored_fit import stored_fit


@pytest.fixture
def folder(fitted_study, monkeypatch):
    ran = {name: plan.STAGES[name] for name in ("ingest", "series", "fit", "sample", "report")}
    monkeypatch.setattr(plan, "STAGES", ran)
    return fitted_study / "outputs/accra"


def edit_with_its_hashes(path, change):
    """So that only recomputation can tell."""
    before = digest(path.read_bytes())
    change(path)
    for record in path.parent.parent.glob("provenance/*/*.json"):
        record.write_text(record.read_text("utf-8").replace(before, digest(path.read_bytes())), "utf-8")


def replacing(old, new):
    return lambda path: path.write_bytes(path.read_bytes().replace(old, new, 1))


def named(result):
    assert result.status == 1
    return {line.split(":")[0].removeprefix("outputs/accra/") for line in result.out.splitlines()[:-1]}


def test_untouched_results_verify(folder, malariafit):
    result = malariafit("verify", "accra")
    assert result.status == 0 and result.out.startswith("Verified accra.")


def test_changed_data_and_missing_or_damaged_files_are_named(folder, malariafit):
    replacing(b"374015", b"374016")(folder.parent.parent / "data/greater_accra/cases.csv")
    (folder / "figures/fit.png").unlink()
    (folder / "posterior.nc").write_bytes(b"cut short")
    assert named(malariafit("verify", "accra")) == {
        "data/greater_accra",
        "inputs.json",
        "figures/fit.png",
        "posterior.nc",
    }


def test_edited_summaries_are_caught_though_their_hashes_were_edited_too(folder, malariafit):
    def raise_r0(path):
        content = json.loads(path.read_bytes())
        content["r0"]["2011"]["median"] *= 1.001
        path.write_text(json.dumps(content), "utf-8")

    changes = {
        "summary.json": raise_r0,
        "metrics.json": replacing(b"false", b"true"),
        "r0.csv": replacing(b"r0,2000,1", b"r0,2000,2"),
        "seir.csv": replacing(b"374015", b"374016"),
        "compartments.csv": lambda path: path.write_bytes(b"\xff"),
        "least_squares.json": replacing(b'"log_posterior": -', b'"log_posterior": '),
    }
    for name, change in changes.items():
        edit_with_its_hashes(folder / name, change)
    result = malariafit("verify", "accra")
    assert named(result) == set(changes) and "r0.2011.median" in result.out


def test_edited_draws_and_diagnostics_are_caught_though_their_hash_was_edited_too(folder, malariafit):
    def change(path):
        with h5netcdf.File(path, "r+") as file:
            file["posterior"]["recovery"][1, 7] = 0.5
            file.attrs["diagnostics"] = json.dumps(json.loads(file.attrs["diagnostics"]) | {"converged": True})

    edit_with_its_hashes(folder / "posterior.nc", change)
    result = malariafit("verify", "accra")
    assert "posterior.nc" in named(result)
    assert "posterior/recovery" in result.out and "posterior.nc: diagnostics.converged is True" in result.out


def test_a_log_posterior_that_scipy_does_not_confirm_is_caught(folder, monkeypatch):
    solve = Solver.solve_with_scipy
    monkeypatch.setattr(Solver, "solve_with_scipy", lambda *given: {k: 1.01 * x for k, x in solve(*given).items()})
    fit = stored_fit(Job(folder.parent.parent, "report", "accra"))
    (found,) = recomputation.draws_differences(fit, (folder / "posterior.nc").read_bytes())
    assert "SciPy" in found


def test_an_unknown_analysis_is_a_mistake(study, malariafit):
    assert malariafit("verify", "acra").status == 2


def test_a_study_that_has_not_run_does_not_verify(study, malariafit):
    assert "inputs.json" in named(malariafit("verify", "accra"))
