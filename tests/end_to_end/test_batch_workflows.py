"""A study that holds only a batch, with real git and DVC."""

import csv
import shutil

import pytest
from conftest import edit_config
from workflows import BRIEF, call, changed, commands_in, commit, ran

from malariafit import UserError, predict, results
from malariafit.base.settings import read_yaml
from malariafit.study.batches.batch_config import BATCHES

pytestmark = pytest.mark.filterwarnings("ignore:.*NOT converged")
COUNTS = {"Keta": 900, "Ho West": 5000, "Wa": 20_000}


def table(counts):
    rows = (f"{place},{2020 + year},{x + 50 * year},100000\n" for place, x in counts.items() for year in range(3))
    return "district,year,cases,population\n" + "".join(rows)


def ranking(study):
    return {row["place"]: row for row in csv.DictReader((study / "outputs/towns/places.csv").open())}


def draws_written(study):
    return {
        place: (study / "outputs/towns" / row["folder"] / "posterior.nc").stat().st_mtime_ns
        for place, row in ranking(study).items()
    }


@pytest.fixture(scope="module")
def _towns(tmp_path_factory):
    study, sent = tmp_path_factory.mktemp("towns"), tmp_path_factory.mktemp("sent") / "towns.csv"
    sent.write_text(table(COUNTS))
    call(study, "malariafit init --empty .")
    call(study, f"malariafit add {sent.as_posix()} --batch towns")
    quickly = {"model": "seirs_sei", "r0": {"knots": 1}, "sampling": BRIEF | {"warm_up": 64}}
    edit_config(study, {"batches": {"towns": quickly}}, BATCHES)
    printed = call(study, "dvc repro")
    assert printed.count("The batch towns, by the model seirs_sei:") == 1 and "of 3 places converged" in printed
    commit(study)
    return study


@pytest.fixture
def towns(_towns, tmp_path):
    return shutil.copytree(_towns, tmp_path / "towns")


def test_every_command_knows_the_batch(towns):
    assert ran(towns, "malariafit run") == set() and changed(towns) == set()
    assert "Ho West" in call(towns, "malariafit summary") and "OUT OF DATE" not in call(towns, "malariafit summary")
    assert "Verified towns." in call(towns, "malariafit verify")
    assert call(towns, "malariafit diff") == "towns: no change\n"
    median = float(ranking(towns)["Ho West"]["median"])
    assert f"Ho West  2022  {median:.2f}" in call(towns, "malariafit summary 'towns/ho west'")
    assert "2025" in call(towns, "malariafit predict 'towns/Ho West'")
    assert "a batch runs as a whole" in call(towns, "malariafit run towns/Wa", fails=True)


def test_a_places_results_are_the_pooled_ones(towns):
    wa, row = results("towns/Wa", towns), ranking(towns)["Wa"]
    assert wa.r0["median"][2022] == pytest.approx(float(row["median"])) != float(row["own_median"])
    assert wa.draws["posterior"]["r0"].sel(year=2022).median() == pytest.approx(float(row["median"]))
    next_year = predict("towns/Wa", towns, years=1).iloc[-1]
    assert next_year["q025"] < 20_150 < next_year["q975"]
    for name, message in (("towns", "towns/PLACE"), ("towns/Waa", "Did you mean 'Wa'"), ("town/Wa", "no batch")):
        with pytest.raises(UserError, match=message):
            results(name, towns)


def test_verify_names_a_places_file_that_was_edited(towns):
    summary = towns / "outputs/towns" / ranking(towns)["Wa"]["folder"] / "pooled/summary.json"
    summary.write_text(summary.read_text().replace('"median": 1.', '"median": 2.', 1))
    for command in ("malariafit verify", "malariafit verify towns/Wa"):
        assert "pooled/summary.json: has changed" in call(towns, command, fails=True)


def test_a_revised_count_shows_as_out_of_date_and_refits_its_own_place_alone(towns):
    before = draws_written(towns)
    call(towns, "malariafit add --batch towns --place Keta --year 2021 --cases 1500 --replace")
    assert "OUT OF DATE: towns. data/towns: has changed" in call(towns, "malariafit summary")
    assert "towns: OUT OF DATE" in call(towns, "malariafit diff") and "batch@towns" in changed(towns)
    assert call(towns, "malariafit run").count("pooled, ") == 3
    assert [place for place, written in draws_written(towns).items() if written != before[place]] == ["Keta"]
    assert changed(towns) == set()
    differences = call(towns, "malariafit diff")
    assert "Revised data\n    Keta: 2021 cases: 950 -> 1,500\n" in differences and "Keta, R0 2022" in differences


def test_push_clone_and_pull_bring_the_draws_as_the_manual_shows(towns, tmp_path):
    assert "places/" not in call(towns, "git ls-files")
    *sending, cloning, pulling = commands_in("studies.md", "Sharing a study")
    for command in sending:
        call(towns, command.replace("/shared/store", (tmp_path / "store").as_posix()))
    call(tmp_path, cloning.replace("my-study", "towns"))
    copy = tmp_path / cloning.split()[-1]
    assert "Keta" in call(copy, "malariafit summary") and "OUT OF DATE" not in call(copy, "malariafit summary")
    assert "`dvc pull`" in call(copy, "malariafit predict towns/Keta", fails=True)
    assert "`dvc pull`" in call(copy, "malariafit verify", fails=True)
    call(copy, pulling)
    assert changed(copy) == set() and ran(copy, "malariafit run") == set()
    assert predict("towns/Keta", copy).equals(predict("towns/Keta", towns))


def test_a_batch_that_is_not_automatic_runs_only_when_named_but_is_shown(towns):
    edit_config(towns, {"batches": {"towns": {"automatic": False}}}, BATCHES)
    assert "malariafit run towns" in call(towns, "malariafit run", fails=True)
    assert "OUT OF DATE: towns" in call(towns, "malariafit summary")
    assert call(towns, "malariafit run towns", fails=True).count("(kept)") == 6  # too brief to converge
    assert list(read_yaml(towns / "dvc.yaml")["stages"]) == ["code"]


def test_dvc_yaml_is_no_longer_for_260_places(towns):
    before = (towns / "dvc.yaml").read_text()
    (towns / "many.csv").write_text(table({f"District {number}": 1000 + number for number in range(257)}))
    call(towns, "malariafit add many.csv --batch towns")
    assert (towns / "dvc.yaml").read_text() == before and len(before.splitlines()) < 50


def test_beside_an_analysis_the_batch_runs_before_the_page_which_gives_both_answers(towns):
    entry = {"place": "Wa", "data": "data/towns", "r0": {"knots": 1}, "sampling": BRIEF | {"warm_up": 32}}
    skipped = ["series", "alternatives", "backtest", "outside", "addition", "project"]
    edit_config(towns, {"analyses": {"wa": entry | {"skip": skipped}}})
    edit_config(towns, {"batches": {"towns": {"whole": "wa"}}}, BATCHES)
    call(towns, "malariafit upgrade")
    printed = call(towns, "dvc repro")
    assert printed.index("Running report@wa") < printed.index("Running batch@towns") < printed.index("Running page")
    assert printed.count("The batch towns") == printed.count("R0 (95% interval)") == 1
    assert "OUT OF DATE" not in printed and ran(towns, "malariafit run") == set()
