import ast
import contextlib
import json
from pathlib import Path

import numpy as np
import pandas
import pytest
from conftest import ROOT, edit_config

import malariafit
from malariafit.base.settings import read_yaml
from malariafit.study.job import ANALYSES

pytestmark = pytest.mark.filterwarnings("ignore:.*NOT converged")
ACCRA = ROOT / "data/greater_accra"
WRONG_ARGUMENTS = [("observed", None), ("observed", "cases"), ("place", 5), ("cores", -1), ("cores", "2")]
BRIEF = {"walkers": 32, "most_steps": 32, "starts": 1}


def test_a_fit_of_data_frames_gives_the_draws_of_the_same_analysis_in_a_study(fitted_study):
    config = read_yaml(fitted_study / ANALYSES)
    keys = config["analyses"]["accra"] | {"sampling": config["defaults"]["sampling"]}
    folder, before = fitted_study / keys.pop("data"), sorted(fitted_study.rglob("*"))
    with pytest.warns(UserWarning, match="NOT converged"):
        found = malariafit.fit(
            [pandas.read_csv(folder / "cases.csv", index_col="year"), folder / "population.csv"], **keys
        )
    with contextlib.chdir(ROOT):
        stored = malariafit.results("accra", fitted_study)
    pandas.testing.assert_frame_equal(found.r0, stored.r0)
    pandas.testing.assert_frame_equal(found.parameters, stored.parameters)
    r0 = found.draws["posterior"]["r0"]
    np.testing.assert_allclose(r0.median(["chain", "draw"]), found.r0.loc[r0["year"].to_numpy(), "median"])
    assert {"posterior", "log_likelihood", "observed_data", "sample_stats"} <= set(found.draws.children)
    assert found.predictive.loc[("cases", 2011), "observed"] == 928_220
    assert sorted(fitted_study.rglob("*")) == before


def test_a_fit_chooses_its_place_and_measure_from_the_table():
    table = pandas.DataFrame({"place": "Keta", "year": [2020, 2021, 2022], "population": 100_000})
    found = malariafit.fit(table.assign(estimated_cases=[9000, np.nan, 9500]), sampling=BRIEF, seed=np.int64(1))
    assert (found.summary["place"], list(found.r0.index)) == ("Keta", [2020, 2021, 2022])


def test_a_fit_takes_a_loaded_model_and_keeps_the_values_that_were_set_on_it():
    model = malariafit.load_model("seirs_sei").with_values({"biting": 0.31, "recovery": 0.1})
    found = malariafit.fit(ACCRA, model=model, first_year=2009, sampling=BRIEF, parameters={"recovery": 0.2})
    assert found.parameters.loc[["biting", "recovery"], "median"].tolist() == [0.31, 0.2]
    assert found.estimates.place == json.loads(json.dumps(found.summary))["place"] == "Greater Accra"


def test_a_type_checker_sees_every_public_name():
    source = ast.parse(Path(malariafit.__file__).read_bytes())
    imports = [node for node in ast.walk(source) if isinstance(node, ast.ImportFrom) and "malariafit" in node.module]
    homes = {name.name: node.module for node in imports for name in node.names}
    assert homes == {name: getattr(malariafit, name).__module__ for name in malariafit.__all__}


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        (pandas.DataFrame({"year": [2020, 2021], "cases": [5, -5]}), {}, "^the DataFrame.*negative"),
        (ROOT / "data/greater_accra", {"frist_year": 2001}, "^fit: unknown key 'frist_year'"),
        (ROOT / "data/regions", {}, "Choose one with `place`"),
        (ACCRA, {"place": "Volta"}, "holds Greater Accra, not Volta"),
        (ACCRA / "cases.csv", {"place": "Volta"}, "holds Greater Accra, not Volta"),
        (ROOT / "data/old_regions", {"place": "Volt"}, "nothing for Volt.*Volta"),
        ([ACCRA, ROOT / "data/ghana"], {}, "Ghana and Greater Accra"),
        ([], {}, "empty list"),
        *[(ACCRA, {key: value}, f"^{key}: must be") for key, value in WRONG_ARGUMENTS],
        (ACCRA, {"model": 5}, "not by 5"),
        (ACCRA, {"parameters": None}, "parameters"),
        ("nowhere.csv", {}, "nowhere.csv"),
        ({"year": [2020]}, {}, "must be a DataFrame"),
    ],
)
def test_a_mistake_in_a_fit_is_named(data, keys, message):
    with pytest.raises(malariafit.UserError, match=message):
        malariafit.fit(data, **keys)


def test_results_say_when_they_are_stale_absent_or_without_draws(fitted_study):
    with pytest.raises(malariafit.UserError, match="Did you mean 'accra'"):
        malariafit.results("acra")
    for arguments in ([None], ["accra", 5]):
        with pytest.raises(malariafit.UserError, match="must be"):
            malariafit.results(*arguments)
    (fitted_study / "outputs/accra/posterior.nc").unlink()
    edit_config(fitted_study, {"analyses": {"accra": {"seed": 7}}})
    with pytest.warns(UserWarning, match="out of date"):
        found = malariafit.results("accra")
    assert len(found.r0) == 12
    with pytest.raises(malariafit.UserError, match="is missing"):
        _ = found.draws
