"""What `analyse` and `simulate` accept, and the limits on a model's size."""

import numpy as np
import pytest
from models.test_model_files import BARE, load

from malariafit import UserError, analyse, load_model, simulate


def chained(count, rule):
    """A file whose contact rate passes through a chain of definitions that leave it as it is."""
    links = ", ".join(f"d{at + 1}: {rule.format(f'd{at}')}" for at in range(count))
    return BARE.replace("define: {", f"define: {{d0: contact * I, {links}, ").replace(
        "contact * S * I", f"d{count} * S"
    )


def test_a_model_may_be_given_by_name_or_path(tmp_path):
    assert analyse("sir")["r0"] == pytest.approx(0.0178 * 254 / 2.73)
    assert simulate("sir").compartments["S"][0, 0] == 254
    load(tmp_path, BARE)
    assert analyse(tmp_path / "mine.yaml")["r0"] == pytest.approx(0.3 / 0.1001)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (analyse, [None], "and not by None"),
        (analyse, ["sri"], "not in the catalogue"),
        (analyse, ["sir", "recovery"], "must be a list"),
        (analyse, ["sir", [["recovery"]]], "has no parameter"),
        (load_model, [5], "and not by 5"),
        (simulate, ["sir", "long"], "a duration above 0"),
        (simulate, ["sir", 10, 2.5], "whole number of points"),
        (simulate, ["sir", 10, 10**9], "whole number of points"),
        (simulate, ["sir", 10, 5, "recovery", 3], "must be a list"),
        (simulate, ["sir", 10, 5, "recovery", ["fast"]], "is not a number"),
        (simulate, ["sir", 10, 5, None, [1, 2]], "but no parameter"),
    ],
)
def test_a_wrong_argument_is_named(function, arguments, message):
    with pytest.raises(UserError, match=message):
        function(*arguments)


def test_definitions_that_double_thirty_times_are_solved_by_numbers(tmp_path):
    found = analyse(load(tmp_path, chained(30, "0.25 * {0} + 0.75 * {0}")))
    assert found["r0"] == pytest.approx(0.3 / 0.1001) and "too long to write out" in found["notes"][0]
    assert found["endemic"][0]["state"]["S"] == pytest.approx(1000 * 0.1001 / 0.3)


def test_a_chain_of_two_thousand_definitions_is_refused(tmp_path):
    with pytest.raises(UserError, match=r"define\.d100: ends a chain of more than 100 definitions"):
        load(tmp_path, chained(2000, "{0} + 0"))


def test_importation_keeps_infection_in_a_papers_model_below_the_threshold():
    model = load_model("ross").with_values({"biting": 0, "imported": 0.1})
    found, (rate, recovery) = analyse(model), (0.1 / 365.25, model.values["recovery"])
    assert (found["r0"], found["disease_free"]) == (0, None)
    assert found["endemic"][0]["state"]["I_h"] == pytest.approx(rate / (rate + recovery))
    assert np.ravel(simulate(model, 2000).prevalence)[-1] == pytest.approx(rate / (rate + recovery), rel=1e-4)
