"""What a run says of its results."""

import json

from conftest import edit_config


def test_a_run_ends_with_r0_and_what_did_not_converge(fitted_study, malariafit):
    (fitted_study / "outputs/accra/audit.json").write_text('{"format": 1, "warnings": ["Shared", "Its own"]}')
    (fitted_study / "outputs/accra_reporting/audit.json").write_text('{"format": 1, "warnings": ["Shared"]}')
    findings = [{"check": name, "passed": name == "solver"} for name in ("solver", "convergence", "profiles")]
    (fitted_study / "outputs/accra/checks.json").write_text(json.dumps({"format": 1, "findings": findings}))
    edit_config(fitted_study, {"headlines": ["accra_reporting"]})
    lines = malariafit("summary").out.splitlines()

    r0 = json.loads((fitted_study / "outputs/accra_reporting/metrics.json").read_bytes())["r0"]
    (row,) = (line for line in lines if line.startswith("Greater Accra"))
    assert f"2011  {r0['median']:.2f} ({r0['q025']:.2f} to {r0['q975']:.2f})" in row
    assert row.endswith("accra_reporting  NOT CONVERGED")
    assert [line.split()[0] for line in lines if "has NOT converged" in line] == ["accra", "accra_reporting"]
    assert lines[-2].endswith(": 3.") and lines[-1].startswith("Open outputs/report.html")


def test_a_warning_that_two_analyses_share_is_said_once(study, malariafit):
    edit_config(study, {}, keep=["ghana", "ghana_surveys"])
    assert malariafit("stage", "ingest", "--cores", 1).err.count("cases jump by a factor") == 1
