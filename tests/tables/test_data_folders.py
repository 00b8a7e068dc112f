import csv
import json

import pytest
from conftest import ROOT, edit_config, run_stages
from table_forms import SAVERS

from malariafit.base.errors import UserError
from malariafit.reader import document
from malariafit.study.job import Job
from malariafit.tables.audit import audit
from malariafit.tables.population import population_for
from malariafit.tables.store import places_in, read_place, read_stored


def write(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, "utf-8")


@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize("name", ["greater_accra", "ghana"])
def test_the_shipped_tables_give_the_same_values_however_they_are_saved(tmp_path, name, saver):
    expected = {}
    for path in (ROOT / "data" / name).glob("[cep]*.csv"):
        header, *rows = csv.reader(path.read_text("utf-8").splitlines())
        for column, measure in enumerate(header):
            if column and not measure.endswith(("_low", "_high")):
                expected[measure] = {int(row[0]): float(row[column]) for row in rows if row[column]}
        rows = [[row[0], *(f"{int(cell):,}" if cell else "-" for cell in row[1:])] for row in rows]
        dressed = [
            ["Données"],
            [],
            [x.upper() for x in header],
            *rows,
            ["Total", *["1"] * (len(header) - 1)],
            ["* a note"],
        ]
        (tmp_path / path.name).with_suffix(f".{saver}" if saver in ("xlsx", "ods") else ".csv").write_bytes(
            SAVERS[saver](dressed)
        )
    assert read_place(tmp_path, name) == expected
    assert expected.items() <= read_place(ROOT / "data" / name, name).items()


def test_two_files_must_agree(tmp_path):
    write(tmp_path, a="year,cases\n2011,5\n", b="year,cases\n2011,5\n2012,7\n")
    assert read_place(tmp_path, "Ghana") == {"cases": {2011: 5, 2012: 7}}
    write(tmp_path, b="year,cases\n2011,6\n")
    with pytest.raises(UserError, match=r"a\.csv and .*b\.csv disagree"):
        read_place(tmp_path, "Ghana")


def test_lock_files_notes_and_narrower_columns_are_not_taken_as_data(tmp_path):
    write(tmp_path, a="year,cases\n2011,5\n", b="year,suspected cases\n2012,9\n", README="words", **{"~$a": "lock"})
    stored = read_stored(tmp_path, "Ghana")
    assert stored.measures == {"cases": {2011: 5}}
    assert "suspected cases" in stored.warnings[0]


def test_a_folder_of_many_places_is_parsed_once_and_a_bad_row_fails_only_its_place(tmp_path):
    write(
        tmp_path,
        census="place,year,population\nA,2010,1000\nA,2012,4000\nB,2010,500\nB,2012,500\n",
        rates="place,year,estimated_cases_per_1000\nA,2011,250.5\nB,2011,-1\n",
    )
    before = document.parsed.cache_info().misses
    assert places_in(tmp_path) == ["A", "B"]
    assert read_place(tmp_path, "A")["estimated_cases"] == {2011: 501}  # of 2,000 people
    with pytest.raises(UserError, match=r"row 3.*negative"):
        read_place(tmp_path, "B")
    with pytest.raises(UserError, match="It names 'A', 'B'"):
        read_place(tmp_path, "Volta")
    assert document.parsed.cache_info().misses == before + 2


def test_population_grows_geometrically_between_counts_and_for_five_years_beyond():
    counts = {2000: 1000.0, 2010: 1000 * 1.03**10}
    assert population_for(counts, [2004], "x") == (pytest.approx([1000 * 1.03**4]), [])
    people, warnings = population_for(counts, [1995, 2015], "x")
    assert people == pytest.approx([1000 * 1.03**-5, 1000 * 1.03**15])
    assert "extrapolated to 1995, 2015" in warnings[0]
    with pytest.raises(UserError, match="2016"):
        population_for(counts, [2016], "x")


YEARS = range(2000, 2006)
SOUND = {"cases": [900, 1000, 950, 1100, 1050, 1200], "deaths": [9] * 6, "population": [10_000] * 6}


@pytest.mark.parametrize(
    ("changes", "kind", "text"),
    [
        ({"cases": [900, None, None, 1100, 1050, 1200]}, "warnings", "missing for 2001-2002"),
        ({"cases": [900, 1000, 950, 1100, 1050, 2100]}, "warnings", "2005 (1,050 to 2,100)"),
        ({"cases": [900, 1700, 2600, 3400, 4300, 5000]}, "warnings", "cumulative"),
        ({"tested": [2000, 999, 2000, 2000, 2000, 2000]}, "warnings", "above the number tested in 2001"),
        ({"estimated_cases": [2000] * 5 + [1100]}, "warnings", "above the estimate of all cases in 2005"),
        ({"population": [10_000] * 5 + [12_000]}, "warnings", "12,000 in 2005"),
        ({"population": [1150] * 6}, "warnings", "cases are above the population in 2005"),
        ({"cases": [8] * 6}, "errors", "deaths are above cases in 2000-2005"),
        ({"population": [10_000] * 5 + [100_000]}, "errors", "100,000 in 2005"),
        ({"population": [200] * 6}, "errors", "above 5 times the population"),
    ],
)
def test_the_audit_finds_each_fault_and_nothing_in_sound_data(changes, kind, text):
    def findings(columns):
        measures = {
            name: {y: x for y, x in zip(YEARS, xs, strict=True) if x is not None} for name, xs in columns.items()
        }
        return audit("Volta", measures, YEARS, ["cases"])

    assert findings(SOUND) == ([], [])
    found = findings(SOUND | changes)
    assert text in getattr(found, kind)[0]
    assert len(found.errors or found.warnings) == 1
    assert bool(found.errors) == (kind == "errors")


def warnings_in(path):
    return json.loads(path.read_text("utf-8"))["warnings"]


def test_ingest_writes_its_warnings_and_stops_at_an_error_in_the_fitted_years(study):
    run_stages(study, "ghana", "ingest")
    assert any("7,003,155 against 6,714,763" in text for text in warnings_in(study / "outputs/ghana/audit.json"))
    write(study / "data/greater_accra", more="year,cases,deaths\n2012,7000,900000\n")
    with pytest.raises(UserError, match="deaths are above cases in 2012"):
        run_stages(study, "accra", "ingest")
    assert not (study / "outputs/accra").exists()
    edit_config(study, {"analyses": {"accra": {"last_year": 2011}}})
    run_stages(study, "accra", "ingest")
    assert warnings_in(study / "outputs/accra/audit.json") == []


def test_the_study_audit_finds_accra_above_ghana(study):
    Job(study, "audit").execute()
    found = [text for text in warnings_in(study / "outputs/audit.json") if "deaths" in text]
    assert "Greater Accra is above Ghana" in found[0]
    assert "7,389 against 3,259 in 2011" in found[0]
