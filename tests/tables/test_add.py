import csv
import datetime
import hashlib
import json
import re
import subprocess
import sys
from pathlib import Path
from unittest.mock import ANY

import pytest
from conftest import ROOT, edit_config, run_stages
from table_forms import xlsx

from malariafit.study.job import Job
from malariafit.study.stages.ingest_stage import assembled, prepare
from malariafit.tables.last_addition import before, last_addition
from malariafit.tables.store import read_place, read_stored

ACCRA = ("--place", "Greater Accra")


def snapshot(study):
    return {path.relative_to(study).as_posix(): path.read_bytes() for path in study.rglob("*") if path.is_file()}


def sources(folder):
    return list(csv.DictReader((folder / "sources.csv").read_text("utf-8").splitlines()))


@pytest.fixture
def sent(study):
    rows = [["Returns"], ["Region", "Year", "Confirmed cases", "Deaths"], ["Volta", 2012, 5, 1]]
    rows += [["Greater Accra Region", year, *x] for year, *x in ((2011, "930,000", 7389), (2012, 990_000, 7500))]
    (study / "sent.xlsx").write_bytes(xlsx(rows))
    return study / "sent.xlsx"


def test_a_new_year_is_added_once_recorded_and_reaches_only_its_own_analyses(study, sent, malariafit):
    run_stages(study, "accra", "ingest")
    run_stages(study, "ghana", "ingest")
    before = snapshot(study)
    assert "2 new, 1 revised, 1 unchanged" in malariafit("add", sent, *ACCRA, "--dry-run").out
    assert snapshot(study) == before
    assert "928,220 -> 930,000 (not replaced)" in malariafit("add", sent, *ACCRA, "--source", "=GHS").out
    after = snapshot(study)
    table = "data/greater_accra/cases.csv"
    assert after == before | {table: before[table] + b"2012,990000,7500\n", "data/greater_accra/sources.csv": ANY}
    record = sources(study / "data/greater_accra")[0]
    assert (record["source"], record["sha256"]) == ("'=GHS", hashlib.sha256(sent.read_bytes()).hexdigest())
    assert (datetime.date.today() - datetime.date.fromisoformat(record["date"])).days in (0, 1)
    assert malariafit("add", sent, *ACCRA).status == 0
    assert snapshot(study) == after
    assert Job(study, "ingest", "accra").problems()
    assert not Job(study, "ingest", "ghana").problems()
    run_stages(study, "accra", "ingest")
    assert json.loads((study / "outputs/accra/inputs.json").read_bytes())["years"][-1] == 2012


SLOW_TO_WRITE = """
import time
from malariafit import cli
from malariafit.base import files
write = files.write_files
files.write_files = lambda contents: time.sleep(1) or write(contents)
cli.main()
"""


def test_additions_made_at_once_are_all_kept(study):
    added = {2012: 990_000, 2013: 995_000}
    command = [sys.executable, "-c", SLOW_TO_WRITE, "add", *ACCRA]
    running = [subprocess.Popen([*command, f"--year={year}", f"--cases={cases}"]) for year, cases in added.items()]
    assert [process.wait() for process in running] == [0, 0]
    assert added.items() <= read_place(study / "data/greater_accra", "Greater Accra")["cases"].items()
    assert len(sources(study / "data/greater_accra")) == 2


def test_the_values_before_an_addition_give_the_inputs_before_it(study, sent, malariafit):
    job, folder, place = Job(study, "ingest"), study / "data/greater_accra", "Greater Accra"
    entry = {"place": place, "data": "data/greater_accra", "first_year": 2010, "last_year": 2012}
    original, _ = prepare(job, "accra", entry, "accra")
    malariafit("add", sent, *ACCRA, "--replace")
    stored = before(read_stored(folder, place), last_addition(folder, place)["changes"])
    earlier, *_ = assembled(job, "accra", entry, "accra", stored)
    assert earlier.measures["cases"] == [702_599, 928_220, None]
    assert earlier.as_bytes() == original.as_bytes()
    assert prepare(job, "accra", entry, "accra")[0].measures["cases"] == [702_599, 930_000, 990_000]


def test_replace_changes_a_stored_value_and_records_the_old_one(study, sent, malariafit):
    malariafit("add", sent, *ACCRA, "--replace")
    assert read_place(study / "data/greater_accra", "Greater Accra")["cases"][2011] == 930_000
    assert sources(study / "data/greater_accra")[0]["replaced"] == "928220"


def test_other_columns_and_cells_stay_whole(study, malariafit):
    table = study / "data/greater_accra/cases.csv"
    table.write_bytes('\ufeffYear,cases,remark\r\n2009,"629,537",-\r\n2011,928220,"café, late"\r\n'.encode())
    assert malariafit("add", *ACCRA, "--year", 2010, "--cases", "702,599", "--deaths", 0).status == 0
    expected = '\ufeffYear,cases,remark,deaths\r\n2009,"629,537",-,\r\n2010,702599,,0\r\n2011,928220,"café, late",\r\n'
    assert table.read_bytes() == expected.encode()


def test_a_table_in_a_layout_of_its_own_is_added_beside_and_never_rewritten(study, malariafit):
    table = study / "data/greater_accra/cases.csv"
    table.write_bytes(content := b"Returns\nyear;cases\n2011;928220\n")
    for year in (2012, 2013):
        malariafit("add", *ACCRA, "--year", year, "--cases", 990_000)
    assert list(read_place(table.parent, "Greater Accra")["cases"]) == [2011, 2012, 2013]
    assert "by hand" in malariafit("add", *ACCRA, "--year", 2011, "--cases", 5, "--replace").err
    assert table.read_bytes() == content


def test_a_replaced_estimate_does_not_keep_its_old_bounds(study, malariafit):
    malariafit("add", "--place", "GHA", "--year", 2023, "--estimated-cases", 9_000_000, "--replace")
    malariafit("add", "--place", "GHA", "--year", 2024, "--estimated-cases", "7000000 [6000000-8000000]")
    assert (study / "data/ghana/estimates.csv").read_bytes().endswith(b"2023,9000000,,\n2024,7000000,6000000,8000000\n")


def test_a_frozen_vintage_is_added_to_only_when_named(study, malariafit):
    vintage = study / "data/ghana_2017_vintage"
    before = snapshot(vintage)
    edit_config(study, {"analyses": {"ghana": {"last_year": 2023}}})
    assert "stops at last_year" in malariafit("add", "--place", "Ghana", "--year", 2025, "--cases", 5_000_000).err
    assert snapshot(vintage) == before
    malariafit("add", "--place", "Ghana", "--year", 2018, "--cases", 4_931_454, "--to", vintage)
    assert read_place(vintage, "Ghana")["cases"][2018] == 4_931_454


def test_one_place_is_added_to_in_a_folder_of_many(study, malariafit):
    (study / "data/many").mkdir()
    (study / "data/many/all.csv").write_bytes(b"place,year,cases\nOti,2011,1\nVolta,2011,2\n")
    malariafit("add", "--place", "oti region", "--year", 2012, "--cases", 3, "--to", "data/many")
    assert (study / "data/many/all.csv").read_bytes() == b"place,year,cases\nOti,2011,1\nOti,2012,3\nVolta,2011,2\n"


def test_rates_become_counts_with_the_stored_population(study, malariafit):
    (study / "rates.csv").write_bytes(b"year,estimated cases per 1000\n2010,200\n2030,100\n")
    assert "2010,estimated_cases_per_1000,200," in malariafit("read", "rates.csv", *ACCRA).out
    assert "2010,estimated_cases,802011," in malariafit("read", "rates.csv", *ACCRA, "--measure", "estimated_cases").out
    assert "2030 are left out" in malariafit("add", "rates.csv", *ACCRA).err
    assert read_place(study / "data/greater_accra", "Greater Accra")["estimated_cases"] == {2010: round(4010054 / 5)}


@pytest.mark.parametrize(
    ("place", "name"),
    [("Volta", "volta"), ('../"Côte": #1 $(x)', "cote_1_x"), ("CON", "place_con"), ("=1+1", "place_1_1")],
)
def test_a_new_place_gets_a_safe_folder_and_a_config_line_that_works(study, malariafit, place, name):
    (study / "new.csv").write_bytes(b"year,cases,population\n2010,900,10000\n2011,950,10200\n")
    result = malariafit("add", "new.csv", "--place", place, "--within", "Ghana")
    assert "0 new" in malariafit("add", "new.csv", "--place", place).out
    assert f"  {name}: {{place: " in result.out
    run_stages(study, name, "ingest")
    analysis = json.loads((study / f"outputs/{name}/inputs.json").read_bytes())["analysis"]
    assert (analysis["place"], analysis["data"]) == (place, f"data/{name}")


def test_a_new_country_goes_by_the_users_name_and_not_by_the_files_code(study, malariafit):
    (study / "a.csv").write_text("country,year,cases\nSEN,2020,900\n")
    assert 'senegal: {place: "Senegal"' in malariafit("add", "a.csv", "--place", "Senegal").out


def test_read_prints_a_region_under_its_bare_name(sent, malariafit):
    found = malariafit("read", sent, *ACCRA, "--measure", "cases", "--year", 2012).out
    assert found == "place,year,measure,value,low,high\nGreater Accra,2012,cases,990000,,\n"


def test_read_writes_a_formula_as_text(study, malariafit):
    (study / "a.csv").write_bytes(b"place,year,cases\n=SUM(A1:A2),2011,5\n")
    assert malariafit("read", "a.csv").out.splitlines()[1].startswith("'=SUM")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((*ACCRA, "--year", 2011, "--cases", 5, "--tested", 9), "--replace"),
        ((*ACCRA, "--year", 2012, "--cases", 5, "--deaths", 9), "deaths are above cases"),
        ((*ACCRA, "--year", 2012, "--population", 4270), "population goes from"),
        ((*ACCRA, "--year", 2012, "--cases", -5), "negative"),
        ((*ACCRA, "--year", 2012, "--cases", "1.234"), "--decimal"),
        ((*ACCRA, "--year", 2012, "--cases", "nan"), "whole number"),
        ((*ACCRA, "--cases", 5), "--year"),
        (("--year", 2012, "--cases", 5), "--place"),
        (("--place", "Greater Acra", "--year", 2012, "--cases", 5), "Did you mean 'Greater Accra'"),
        ((*ACCRA, "--year", 2012, "--cases", 5, "--to", "data/ghana"), "holds Ghana"),
        (("absent.csv", *ACCRA), "cannot be read"),
        (("estimates.csv", *ACCRA, "--measure", "cases"), "modelled estimates"),
        (("estimates.csv", *ACCRA, "--measure", "deaths"), "modelled estimates"),
        (("estimates.csv", *ACCRA, "--measure", "case"), "Did you mean 'cases'"),
    ],
)
def test_a_refused_addition_changes_nothing(study, malariafit, arguments, cause):
    (study / "estimates.csv").write_bytes(b"year,Estimated cases,Estimated deaths\n2012,990000,7000\n")
    before = snapshot(study)
    result = malariafit("add", *arguments)
    assert result.status == 2
    assert cause in result.err
    assert snapshot(study) == before


@pytest.mark.parametrize("short", ["Gt Accra", "Accra", "GAR"])
def test_an_abbreviation_does_not_make_a_new_place(study, malariafit, short):
    before = snapshot(study)
    assert "Did you mean 'Greater Accra'" in malariafit("add", "--place", short, "--year", 2012, "--cases", 9).err
    assert snapshot(study) == before


def test_a_year_beyond_every_population_gets_a_warning(study, malariafit):
    result = malariafit("add", *ACCRA, "--year", 2031, "--cases", 990_000, "--dry-run")
    assert "no population is near enough to 2031" in result.err


KILLED = """
import os, sys
from malariafit import cli
from malariafit.base import files
move, left = files._move, [int(sys.argv.pop(1))]
def counted(*paths):
    if not left[0]:
        os._exit(9)
    left[0] -= 1
    move(*paths)
files._move = counted
cli.main()
"""


@pytest.mark.parametrize("renames", [0, 1, 3])
def test_an_addition_that_is_killed_keeps_no_value_without_its_source_and_a_rerun_completes_it(
    study, malariafit, renames
):
    command, folder = ["add", "--place=Keta", "--year=2021", "--cases=900", "--population=9000"], study / "data/keta"
    assert subprocess.run([sys.executable, "-c", KILLED, str(renames), *command], capture_output=True).returncode == 9
    assert (folder / "sources.csv").exists() or not list(folder.glob("*.csv"))
    assert malariafit(*command).status == 0
    assert read_place(folder, "Keta") == {"cases": {2021: 900}, "population": {2021: 9000}}
    assert sorted(row["measure"] for row in sources(folder)) == ["cases", "population"]
    assert sorted(path.name for path in folder.iterdir()) == [
        "cases.csv",
        "place.yaml",
        "population.csv",
        "sources.csv",
    ]
    assert "data/keta" in (study / "configs/analyses.yaml").read_text("utf-8")


def test_the_manuals_undo_leaves_nothing_of_an_addition(study, malariafit):
    def git(*arguments):
        subprocess.run(["git", "-c", "user.name=a", "-c", "user.email=a@example.org", *arguments], check=True)

    def state():
        return {path: path.is_file() and path.read_bytes() for path in study.rglob("*") if ".git" not in path.parts}

    (study / "new.csv").write_text("year,visa,population\n2010,900,10000\n2011,950,10200\n")
    for command in ("init -q", "add -A", "commit -qm Start"):
        git(*command.split())
    before = state()
    assert malariafit("add", "new.csv", "--place", "Keta", "--column", "visa=cases").status == 0
    assert malariafit("add", *ACCRA, "--year", 2012, "--cases", 990_000).status == 0
    git(*re.search(r"`git (stash [^`]*)`", (ROOT / "docs/data.md").read_text("utf-8"))[1].split())
    assert state() == before


@pytest.mark.parametrize("method", ["iterdir", "open"])
def test_an_unreadable_folder_or_table_is_named(study, malariafit, monkeypatch, method):
    original = getattr(Path, method)

    def denied(path, *arguments, **options):
        if "greater_accra" in path.parts and path.suffix != ".yaml":
            raise PermissionError(13, "Permission denied")
        return original(path, *arguments, **options)

    monkeypatch.setattr(Path, method, denied)
    result = malariafit("add", *ACCRA, "--year", 2012, "--cases", 990_000)
    assert result.status == 2
    assert re.search("greater_accra.*cannot be read: Permission denied", result.err)


def test_a_year_added_across_a_change_of_boundary_is_flagged(study, malariafit):
    assert "lost Oti" not in malariafit("add", "--place", "Volta", "--year", 2018, "--cases", 400).err
    assert "lost Oti" in malariafit("add", "--place", "Volta", "--year", 2019, "--cases", 270).err
