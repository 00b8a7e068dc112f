import json
import re
import subprocess

import pytest
from conftest import edit_config, run_stages

from malariafit.study.stored.run_differences import result_changes


def git(*arguments):
    identity = ("-c", "user.name=Analyst", "-c", "user.email=analyst@example.org", "-c", "commit.gpgsign=false")
    subprocess.run(["git", *identity, *arguments], check=True, capture_output=True)


def summary(median=2.0, upper=3.0, converged=True):
    r0 = {"q025": 1.0, "median": median, "q975": upper}
    r0["monte_carlo_error"] = dict.fromkeys(r0, 0.01)
    return {"format": 1, "r0": {"2011": r0}, "parameters": {}, "diagnostics": {"converged": converged}}


@pytest.fixture
def committed(study):
    edit_config(study, {}, keep=["accra"])
    run_stages(study, "accra", "ingest")
    (study / "outputs/accra/summary.json").write_text(json.dumps(summary()), "utf-8")
    git("init")
    git("add", "-A")
    git("commit", "-m", "First")
    return study


@pytest.mark.parametrize(
    ("changed", "verdict"),
    [
        (summary(median=2.042), "within Monte Carlo error"),  # three errors of a difference are 0.0424
        (summary(median=2.043), "moved: median"),
        (summary(upper=3.5), "moved: upper end"),
        (summary(median=2.01, converged=False), "NOT converged"),
    ],
)
def test_a_shift_is_judged_against_the_error_of_both_runs(changed, verdict):
    assert verdict in result_changes(summary(), changed)[-1]


def test_diff_finds_no_change_in_a_study_just_committed(fitted_study, malariafit):
    git("init")
    git("add", "-A")
    git("commit", "-m", "First")
    assert malariafit("diff").out == "accra: no change\naccra_reporting: no change\n"


def test_diff_lists_changed_data_priors_and_results(committed, malariafit):
    assert "->" not in malariafit("diff").out
    malariafit("add", "--place", "Greater Accra", "--year", 2012, "--cases", 990_000)
    edit_config(committed, {"defaults": {"parameters": {"recovery": {"spread": 0.3}}}})
    stale = malariafit("diff")
    assert "OUT OF DATE" in stale.out
    assert "has changed since ingest@accra read it" in stale.err
    run_stages(committed, "accra", "ingest")
    (committed / "outputs/accra/summary.json").write_text(json.dumps(summary(median=2.5)), "utf-8")
    git("commit", "-am", "Second")
    found = malariafit("diff", "HEAD~1").out
    for line in ("2012 cases: none -> 990,000", "parameters.recovery.spread: 0.25 -> 0.3", "+0.5 ± 0.01", "moved"):
        assert line in found


@pytest.mark.parametrize("revision", ["--output=written", "-h", "nonsense", "HEAD:configs"])
def test_a_revision_is_only_ever_a_commit(committed, malariafit, revision):
    result = malariafit("diff", "--", revision)
    assert result.status == 2
    assert "is not a commit" in result.err
    assert not list(committed.glob("written*"))


def test_diff_says_what_to_do_without_git_a_commit_or_outputs(study, malariafit, monkeypatch):
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(study.parent))
    assert "git init" in malariafit("diff").err
    git("init")
    assert "no commit yet" in malariafit("diff").err
    git("commit", "--allow-empty", "-m", "First")
    assert "has not been made" in malariafit("diff").out
    monkeypatch.setenv("PATH", "")
    assert "Install git" in malariafit("diff").err


@pytest.mark.parametrize(("knots", "moved"), [({"every": 4}, False), (3, True)])
def test_diff_says_that_a_new_year_moved_the_knots_only_if_it_did(committed, malariafit, knots, moved):
    edit_config(committed, {"analyses": {"accra": {"last_year": 2010, "r0": {"knots": knots}}}})
    run_stages(committed, "accra", "ingest")
    git("commit", "-am", "A year fewer")
    edit_config(committed, {"analyses": {"accra": {"last_year": 2011}}})
    run_stages(committed, "accra", "ingest")
    assert ("knots stand at other dates" in malariafit("diff").out) == moved


@pytest.mark.usefixtures("undrawn")
def test_diff_tells_a_revised_figure_from_a_new_year_as_a_full_fit_between_the_two_would(study, malariafit):
    def r0_in_2011():
        run_stages(study, "accra", "ingest", "fit", "sample", "report")
        return json.loads((study / "outputs/accra/summary.json").read_bytes())["r0"]["2011"]

    def add(*values):
        malariafit("add", "--place", "Greater Accra", "--year", *values)

    entry = {"first_year": 2008, "observed": ["cases"], "r0": {"knots": 1}, "sampling": {"starts": 2, "warm_up": 96}}
    edit_config(study, {"analyses": {"accra": entry | {"reporting": {"first": 0.4}}}}, keep=["accra"])
    first = r0_in_2011()
    git("init")
    git("add", "-A")
    git("commit", "-m", "First")
    add(2011, "--cases", 1_400_000, "--replace")
    revised = r0_in_2011()
    assert "What moved" not in malariafit("diff").out
    add(2012, "--cases", 700_000)
    last, printed = r0_in_2011(), malariafit("diff").out
    assert "Revised data\n    2011 cases: 928,220 -> 1,400,000\n  New data\n    2012 cases: none -> 700,000" in printed
    steps = re.findall(r"The (revised|new) data: (\S+) -> (\S+) \(\S+ ± ([\d.e-]+)", printed)
    (_, start, between, error), (_, _, end, _) = steps
    assert [float(start), float(end)] == pytest.approx([first["median"], last["median"]], abs=5e-4)
    assert abs(float(between) - revised["median"]) < 4 * float(error) + 5e-4 < revised["median"] - first["median"]
