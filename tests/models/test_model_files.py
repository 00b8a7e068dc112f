"""The model-file parser: its arithmetic, its whitelist and its errors."""

import math

import pytest

from malariafit.base.errors import UserError
from malariafit.models.equations import equations_of, symbol, to_sympy
from malariafit.models.expressions import evaluate, names_in, parse
from malariafit.models.loading import load_model

BARE = """
compartments: {S: 990, I: 10, R: 0}
infected: [I]
parameters: {contact: 0.3, recovery: 0.1, death: 0.0001}
define: {N: S + I + R}
flows:
  birth: {to: S, rate: death * 1000}
  infection: {from: S, to: I, rate: contact * S * I / N, infection: true}
  recovers: {from: I, to: R, rate: recovery * I}
  deaths: {from: [S, I, R], each: death}
"""


def load(tmp_path, text):
    (tmp_path / "mine.yaml").write_text(text, "utf-8")
    return load_model("mine.yaml", tmp_path)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1/7", 1 / 7),
        ("1e-3", 0.001),
        ("-2^2", -4),
        ("2 * 3^2", 18),
        ("max(1, exp(1))", math.e),
        ("x_over_expm1(0)", 1),
    ],
)
def test_arithmetic_has_its_usual_value_as_a_number_and_in_symbols(text, value):
    assert evaluate(text) == pytest.approx(value)
    assert float(to_sympy(text)) == pytest.approx(value)


@pytest.mark.parametrize("x", [-3, -0.009, 0.009, 0.011, 3])
def test_the_series_for_x_over_expm1_joins_the_quotient(x):
    assert float(to_sympy("x_over_expm1(x)").subs(symbol("x"), x)) == pytest.approx(x / math.expm1(x), rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        *["open('notes.txt')", "S.real", "S[0]", "lambda: 1", "[S for S in I]", "'text'", "S if I else R", "S < I"],
        *["(S := 1)", "S % 2", "exp(x=1)", "exp(1, 2)", "min(1)", "2j", "1/0", "9**9**9", "S +", "", "S" * 1001],
    ],
)
def test_anything_but_finite_arithmetic_is_refused(text):
    with pytest.raises(ValueError, match=r"not allowed|not an arithmetic|argument|no finite value|characters"):
        parse(text)


def test_names_that_python_or_sympy_would_take_for_their_own_are_plain_names():
    values = {"lambda": 2.0, "E": 3.0, "I": 5.0, "gamma": 7.0, "ϕ": 11.0, "φ": 13.0, "µ": 17.0, "_0": 19.0, "in": 23.0}
    text = " * ".join(values)
    assert names_in(text) == set(values)
    assert evaluate(text, values) == math.prod(values.values())
    assert {name.name for name in to_sympy(text).free_symbols} == set(values)


def test_the_shorthand_for_deaths_drains_each_compartment(tmp_path):
    derivatives = equations_of(load(tmp_path, BARE)).derivatives
    assert (sum(derivatives.values()) - to_sympy("death * (1000 - S - I - R)")).expand() == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("recovery * I", "recovry * I", r"flows.recovers.rate: unknown name 'recovry'. Did you mean 'recovery'"),
        ("recovery * I", "recovery I", r"flows.recovers.rate: 'recovery I' is not an arithmetic"),
        ("to: R,", "to: Q,", r"flows.recovers: unknown name 'Q'"),
        ("to: R,", "to: I,", r"flows.recovers: needs a 'from' or a 'to'"),
        ("to: R,", "too: R,", r"flows.recovers: unknown key 'too'. Did you mean 'to'"),
        ("infected: [I]", "infected: [J]", r"must lead to a compartment under 'infected'"),
        ("R: 0}\ninfected: [I]", "R: 0, E: 0}\ninfected: [E, I]", r"no flow reaches 'E'"),
        ("N: S + I + R", "N: S + M, M: N", r"depend on each other"),
        ("contact: 0.3", "contact: 0.3, S: 1", r"'S' is declared twice"),
        ("contact: 0.3", "contact: 0.3, t: 1", r"'t' stands for time"),
        ("contact: 0.3", "contact: -0.3", r"parameters.contact: the value -0.3 is impossible"),
        ("contact: 0.3", "contact: 0.3, contact: 1", r"line 4: not valid YAML"),
        ("from: [S, I, R]", "from: S", r"flows.deaths: 'each' goes with a list"),
        ("infected:", "format: 2\ninfected:", r"format"),
    ],
)
def test_a_mistake_in_a_file_is_pointed_at(tmp_path, old, new, message):
    with pytest.raises(UserError, match=message) as error:
        load(tmp_path, BARE.replace(old, new))
    assert "mine.yaml" in str(error.value)
