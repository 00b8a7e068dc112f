import csv
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, chdir
from functools import partial
from pathlib import Path

import pytest
from conftest import copy_study, edit_config, run_stages

from malariafit.base import executor
from malariafit.base.errors import UserError
from malariafit.inference.draws import read_draws
from malariafit.report.ranking import PlaceOutcome, place_rows, ranked_intervals
from malariafit.study.batches import place_files
from malariafit.study.batches.batch import BatchRun
from malariafit.study.batches.batch_config import BATCHES
from malariafit.study.batches.batch_places import BatchPlaces, folder_name
from malariafit.study.batches.place_files import fit_place, installation
from malariafit.study.fingerprints import fingerprint

COUNTS = {"Keta": [900, 1100, 1000], "=Ho/../West": [2, 0, 1], "Wa": [20_000, 21_000, 25_000]}
ENTRY = {
    "data": "data/towns",
    "r0": {"knots": 1},
    "sampling": {"walkers": 32, "warm_up": 64, "most_steps": 32, "starts": 1},
}


def write_counts(study, counts):
    rows = [f"{place},{2020 + n},{x},100000\n" for place, cases in counts.items() for n, x in enumerate(cases)]
    (study / "data/towns").mkdir(exist_ok=True)
    (study / "data/towns/cases.csv").write_text("place,year,cases,population\n" + "".join(rows), "utf-8")


def table(study, name="places.csv"):
    return list(csv.DictReader((study / "outputs/towns" / name).read_text("utf-8").splitlines()))


def written(study):
    return {path.parent.name: path.stat().st_mtime_ns for path in study.glob("outputs/towns/places/*/posterior.nc")}


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = copy_study(tmp_path_factory.mktemp("serial"))
    write_counts(folder, COUNTS)
    edit_config(folder, {"batches": {"towns": ENTRY | {"caption": "Made up"}}}, BATCHES)
    with chdir(folder):
        BatchRun(Path(), "towns").execute(cores=1)
    return folder


@pytest.fixture
def towns(serial, tmp_path, monkeypatch):
    """A study whose batch has run, too briefly to converge, as the current folder."""
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(serial, tmp_path, dirs_exist_ok=True)


@pytest.fixture
def closed_port():
    """Bound but not listening, so that nothing else can take it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler's address and process, and a function that starts a worker. They run away from the study."""
    distributed, folder = pytest.importorskip("distributed"), tmp_path_factory.mktemp("cluster")
    options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    options += ["--scheduler-file", str(folder / "scheduler.json")]
    with ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen([sys.executable, "-m", "dask", *arguments, *options], cwd=folder)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        client = distributed.Client(scheduler_file=str(folder / "scheduler.json"), timeout=60, set_as_default=False)
        stack.callback(client.close)
        yield client, scheduler, partial(start, "worker", "--no-nanny", "--nthreads", "1")


def test_places_are_ranked_and_those_that_did_not_converge_are_marked(towns, malariafit):
    result = malariafit("run", "towns")
    rows = table(towns)
    assert (result.status, result.err.count("(kept)"), result.out.count("NOT CONVERGED")) == (1, 3, 3)
    assert [(row["rank"], row["place"]) for row in rows] == [("1", "Wa"), ("2", "Keta"), ("3", "'=Ho/../West")]
    assert {(row["status"], row["year"], row["caption"]) for row in rows} == {("not converged", "2022", "Made up")}
    assert all((towns / "outputs/towns" / row["folder"] / "summary.json").is_file() for row in rows)
    assert len(table(towns, "r0.csv")) == 9
    assert all("convergence" in row["failed_checks"].split() for row in rows)


def test_a_batch_whose_places_all_converge_has_status_zero(towns, malariafit):
    changes = {"places": ["Wa"], "sampling": {"walkers": 64, "most_steps": 4096}}
    edit_config(towns, {"batches": {"towns": changes}}, BATCHES)
    assert malariafit("run", "towns", "--cores", 1).status == 0
    assert [(row["place"], row["status"], row["problem"]) for row in table(towns)] == [("Wa", "converged", "")]


def test_a_place_in_a_batch_gets_the_draws_of_a_single_analysis(towns):
    edit_config(towns, {"analyses": {"keta": ENTRY | {"place": "Keta"}}})
    run_stages(towns, "keta", "ingest", "fit", "sample")
    folders = "keta", f"towns/places/{folder_name('Keta')}"
    alone, among = (read_draws((towns / "outputs" / x / "posterior.nc").read_bytes()).scores for x in folders)
    assert (alone == among).all()


def test_a_new_row_or_a_lost_file_refits_only_its_own_place(towns, serial):
    before, lost = written(towns), f"outputs/towns/places/{folder_name('Wa')}"
    write_counts(towns, COUNTS | {"Keta": [*COUNTS["Keta"], 950]})
    (towns / lost / "provenance" / "sample.json").unlink()
    rows = BatchRun(Path(), "towns").execute(cores=2)
    assert {x for x, when in written(towns).items() if when != before[x]} == {folder_name("Keta"), folder_name("Wa")}
    assert [row["year"] for row in rows] == [2022, 2023, 2022]
    assert fingerprint(towns, lost) == fingerprint(serial, lost)


@pytest.mark.parametrize(("cases", "cause"), [([5, -1, 5], "negative"), ([5], "2 years"), ([5, "x7", 5], "x7")])
def test_one_places_bad_data_leaves_the_rest_alone(towns, malariafit, cases, cause):
    write_counts(towns, COUNTS | {"Keta": cases})
    result = malariafit("run", "towns")
    *good, bad = table(towns)
    assert (result.status, result.err.count("(kept)"), [row["rank"] for row in good]) == (1, 2, ["1", "2"])
    assert (bad["place"], bad["status"], bad["rank"], bad["median"]) == ("Keta", "failed", "", "")
    assert cause in bad["problem"]
    assert bad["problem"] in result.err


def overflow(*_):
    raise FloatingPointError("overflow")


def test_a_fit_that_raises_is_reported_and_tried_again(towns, malariafit, monkeypatch):
    write_counts(towns, COUNTS | {"Ada": [3, 4, 5]})
    monkeypatch.setattr(place_files, "fit_place", overflow)
    for _ in range(2):
        assert "Ada: failed: FloatingPointError: overflow" in malariafit("run", "towns").err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"towns": {"places": ["Ketta"]}}, "Did you mean 'Keta'"),
        ({"towns": {"place": "Keta"}}, "list 'places'"),
        ({"towns": {"seeed": 1}}, "Did you mean 'seed'"),
        ({"towns": {"data": "data/nowhere"}}, "nowhere"),
        ({"Accra": ENTRY}, "share a folder"),
        ({"Provenance": ENTRY}, "share a folder"),
        ({"../up": ENTRY}, "becomes a folder"),
    ],
)
def test_a_mistake_in_the_entry_stops_the_run_and_changes_nothing(towns, serial, malariafit, changes, message):
    edit_config(towns, {"batches": changes}, BATCHES)
    result = malariafit("run", *changes)
    assert (result.status, message in result.err) == (2, True), result.err
    assert fingerprint(towns, "outputs") == fingerprint(serial, "outputs")


def test_a_misspelt_batch_is_offered_its_name(study, malariafit):
    assert "Did you mean 'regions'" in malariafit("run", "region").err


def test_the_shipped_regions_are_sixteen_and_their_rates_become_counts(study):
    batch = BatchPlaces(study, "regions")
    inputs, _ = batch.prepared("Ahafo")
    assert (len(batch.places), inputs.years) == (16, list(range(2010, 2023)))
    assert inputs.measures["estimated_cases"][0] == pytest.approx(0.4728 * 484_210, abs=1)
    assert "modelled estimates" in batch.settings.caption


def test_folder_names_are_safe_and_differ_whatever_the_case():
    places = ["Ho West", "ho west", "Ho/West", "../..", "CON", "Ségou", "Segou", "北京", "上海", "x" * 300, "x" * 301]
    names = [folder_name(place) for place in places]
    assert len({name.casefold() for name in names}) == len(places)
    assert all(name.isascii() and name.replace("-", "_").isidentifier() and len(name) < 60 for name in names)


def test_the_plot_marks_places_that_failed_or_did_not_converge():
    r0 = {2020: dict(zip(PlaceOutcome.R0_KEYS, (1.0, 1.1, 1.2, 1.3, 1.4, 0.9), strict=True))}
    stuck = {"converged": False, "r_hat_max": None, "ess_min": None, "solver_failures": 0, "solver_error": 0.0}
    outcomes = [
        PlaceOutcome("A", problem="?"),
        PlaceOutcome("B", "", r0, stuck),
        PlaceOutcome("C $x$", "", r0, {"converged": True}),
    ]
    axes = ranked_intervals(place_rows(outcomes, ""), "towns", "").axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["B (NOT CONVERGED)", "C $x$", "A (FAILED)"]


def test_a_worker_with_other_code_refuses_the_fit():
    with pytest.raises(UserError, match="another version of malariafit"):
        fit_place("keta", ("fit",), {}, installation(["fit"]) | {"malariafit": "other"})


def test_dask_gives_the_serial_results_though_a_worker_is_killed(towns, serial, cluster):
    client, _, start_worker = cluster
    victim, _ = start_worker("--name", "victim"), start_worker()
    client.wait_for_workers(2, timeout=120)
    (address,) = (key for key, x in client.scheduler_info()["workers"].items() if x["name"] == "victim")

    def kill_when_busy():
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline and victim.poll() is None:
            if client.processing()[address]:
                victim.kill()
                return
            time.sleep(0.05)

    shutil.rmtree(towns / "outputs")
    killer = threading.Thread(target=kill_when_busy, daemon=True)
    killer.start()
    BatchRun(Path(), "towns").execute(scheduler=client.scheduler.address)
    assert victim.poll() is not None
    for path in serial.glob("outputs/towns/**/*.*"):
        other = towns / path.relative_to(serial)
        if path.suffix == ".nc":  # a worker's profiler can change where HDF5 puts things, and so the file's hash
            assert (read_draws(path.read_bytes()).scores == read_draws(other.read_bytes()).scores).all()
        elif path.suffix != ".json":
            assert path.read_bytes() == other.read_bytes()


def test_a_scheduler_with_no_workers_or_one_that_dies_ends_the_run(study, malariafit, cluster, monkeypatch):
    client, scheduler, _ = cluster
    monkeypatch.setattr(executor, "WAITING_SECONDS", 0)
    monkeypatch.setattr(executor, "CONNECT_SECONDS", 2)
    result = malariafit("run", "regions", "--scheduler", client.scheduler.address)
    assert (result.status, "Start some with `dask worker`" in result.err) == (2, True)
    dask = executor.Cluster(client.scheduler.address)
    client.close()
    scheduler.kill()
    scheduler.wait()
    close = dask._client.close

    def close_as_dask_sometimes_does():
        close()
        raise RuntimeError("Cannot change state of expiring Timeout")

    monkeypatch.setattr(dask._client, "close", close_as_dask_sometimes_does)
    with pytest.raises(UserError, match="connection was lost"), dask:
        dask.slots()
    monkeypatch.undo()


@pytest.mark.parametrize(
    ("name", "address", "message"),
    [
        ("regions", "tcp://127.0.0.1:{}", "cannot be reached"),
        ("regions", "smoke://127.0.0.1:{}", "cannot be reached"),
        ("regions", "", "is empty"),
        ("accra", "tcp://127.0.0.1:{}", "only to batches"),
    ],
)
def test_a_scheduler_that_cannot_be_used_is_a_clear_error(
    study, malariafit, monkeypatch, closed_port, name, address, message
):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executor, "CONNECT_SECONDS", 0.5)
    result = malariafit("run", name, "--scheduler", address.format(closed_port))
    assert (result.status, message in result.err, (study / "outputs" / name).exists()) == (2, True, False)
