"""Appiah et al. (2024): the SEIRS-SI model with prevention and treatment."""

import math
from collections.abc import Iterator
from typing import Any

from malariafit.inference.inputs import Inputs
from malariafit.inference.sampler.diagnostics import INTERVAL
from malariafit.replication.claims import APPIAH, Claim, figure, formula, statement, unprinted
from malariafit.replication.closed_forms import published_r0_squared
from malariafit.replication.printed import change, published, term
from malariafit.stability.bifurcation import bifurcation_at, crossing
from malariafit.stability.equilibria import endemic_states
from malariafit.stability.threshold import r0_of
from malariafit.tables.store import Measures

MODEL, PRESET = "seirs_si_control", "ghana_2024"
FIRST_YEAR, LAST_YEAR = 2004, 2017
SETTINGS = [(0.0, 0.1), (0.0, 0.2), (0.05, 0.1)]  # of α and γ, at the ends of their ranges in table 4
FITTED = ["Λ_v", "b", "β_h", "β_v", "γ", "α", "ω", "δ", "m"]  # as the paper lists them


def appiah() -> Iterator[Claim]:
    system = published(MODEL, PRESET)
    for prevention, recovery in SETTINGS:
        here = system.at({"prevention": prevention, "recovery": recovery})
        claim = f"R0 by eq. 33 at α = {prevention:g}, γ = {recovery:g}, c = {here.values['killing_share']:g}"
        yield formula(APPIAH, claim, math.sqrt(published_r0_squared(MODEL, here.values)), r0_of(here))
    claim = "Human recruitment per day: table 4, against the text's 28,000,000 times the death rate (about 1200)"
    yield figure(APPIAH, claim, f"{system.values['human_recruitment']:g}", 28e6 * system.values["human_death"])
    fewer = system.at({"human_recruitment": 1200})
    claim = f"R0 at α = 0, γ = 0.1 with the text's recruitment ({len(endemic_states(fewer)[0])} endemic equilibria)"
    yield unprinted(APPIAH, claim, r0_of(fewer))

    state = system.initial
    bitten = "mosquito_to_human * biting * S_h / hosts"
    ours = change(system, state)["E_h"]
    claim = "dE/dt at the model file's initial state: eq. 4, which prints I_h for I_v, against the flow that leaves S"
    yield formula(APPIAH, claim, ours + term(system, f"{bitten} * (I_h - I_v)", state), ours)
    halves = (system.at({"treatment_access": 0.5, "recovery": recovery}) for recovery in (0.0, 1.0))
    untreated, treated = (change(here, state)["I_h"] for here in halves)
    claim = "Effect of u2 on dI/dt, per infectious person at κ = 0.5: the Hamiltonian, which drops κ, against eq. 91"
    yield formula(APPIAH, claim, -1.0, (treated - untreated) / term(system, "I_h", state))

    bifurcation = bifurcation_at(system, *crossing(system, "biting"))
    claim = "Direction of the bifurcation at table 4's values, with the human total left free (eq. 37 holds it at K_h)"
    yield statement(APPIAH, claim, "forward, by eq. 37", bifurcation.direction, bifurcation.direction == "forward")


def appiah_fit(table: Measures) -> Iterator[Claim]:
    system = published(MODEL, PRESET)
    cases = [table["cases"][year] for year in range(FIRST_YEAR, LAST_YEAR + 1)]
    highest = max(
        r0_of(system.at({"prevention": prevention, "recovery": recovery})) for prevention, recovery in SETTINGS
    )
    endemic = len(endemic_states(system)[0])
    claim = f"Table 4 sustains cases that rise {cases[-1] / cases[0]:.1f}-fold from {FIRST_YEAR} to {LAST_YEAR}"
    computed = f"R0 is at most {highest:.4f}, with {endemic} endemic equilibria"
    yield statement(APPIAH, claim, "a best fit", computed, highest > 1 or endemic > 0)

    # The counts can tell apart only parameters that change the equations in different ways.
    other = system.at(
        {"biting": 2 * system.values["biting"]}
        | {name: system.values[name] / 2 for name in ("mosquito_to_human", "human_to_mosquito")}
    )
    gap = abs(other.rates(system.initial) - system.rates(system.initial)).max()
    claim = f"{len(cases)} yearly counts determine {len(FITTED)} fitted parameters ({', '.join(FITTED)})"
    computed = f"doubling b and halving β_h and β_v changes the flows by {gap:.3g}"
    yield statement(APPIAH, claim, "single estimates", computed, gap > 1e-6)


def beside_ours(inputs: Inputs, summary: dict[str, Any]) -> dict[str, Any]:
    """Table 4 and its R0, beside a fit of the same model. A value that the fit holds fixed has only a median."""
    system = published(MODEL, PRESET)
    rows = []
    for name, parameter in system.model.parameters.items():
        if name == system.model.importation:  # which the paper lacks
            continue
        row = {"parameter": name, "symbol": parameter.symbol, "unit": parameter.unit, "published": parameter.value}
        if name in summary["parameters"]:
            row |= {"status": "free"} | {key: summary["parameters"][name][key] for key in INTERVAL}
        elif name.endswith("_recruitment"):
            row["status"] = "follows the population and R0"
        else:
            prior = inputs.analysis.parameters.get(name)
            row |= {"status": "fixed", "median": prior.value if prior else inputs.model.values[name]}
        rows.append(dict.fromkeys([*row, *INTERVAL]) | row)
    return {
        "analysis": inputs.name,
        "converged": summary["diagnostics"]["converged"],
        "parameters": rows,
        "published_r0": [
            {
                "prevention": prevention,
                "recovery": recovery,
                "r0": r0_of(system.at({"prevention": prevention, "recovery": recovery})),
            }
            for prevention, recovery in SETTINGS
        ],
        "fitted_r0": {year: {key: r0[key] for key in INTERVAL} for year, r0 in summary["r0"].items()},
    }


def against_our_fit(comparison: dict[str, Any]) -> Iterator[Claim]:
    theirs = comparison["published_r0"][0]["r0"]
    years = list(comparison["fitted_r0"])
    for year in (years[0], years[-1]):
        r0 = comparison["fitted_r0"][year]
        claim = (
            f"R0 of table 4 lies in the 95% interval for {year} of {comparison['analysis']}, our fit of the same model"
        )
        computed = f"{r0['median']:.3f} ({r0['q025']:.3f} to {r0['q975']:.3f})"
        computed += "" if comparison["converged"] else ", not converged"
        yield statement(APPIAH, claim, theirs, computed, r0["q025"] <= theirs <= r0["q975"])
