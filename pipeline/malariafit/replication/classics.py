"""Plemmons (2006), Kareem and Wilson, and the Ross-Macdonald model as Ankomah gives it."""

from collections.abc import Iterator

import numpy as np

from malariafit.replication.claims import ANKOMAH, KAREEM, PLEMMONS, Claim, figure, formula, unprinted
from malariafit.replication.closed_forms import published_r0_squared
from malariafit.replication.printed import change, published, term
from malariafit.stability.equilibria import endemic_states
from malariafit.stability.simulation import simulate
from malariafit.stability.system import system_of
from malariafit.stability.threshold import r0_of

THRESHOLDS = [
    (KAREEM, "R0", "sirs_si_vaccination", None),
    (ANKOMAH, "Ross and Macdonald's R0 (eq. 1.2)", "ross_macdonald", None),
    (PLEMMONS, "Ross's threshold (after eq. 3.8)", "ross", None),
    (PLEMMONS, "Ngwa and Shu's threshold (eq. 4.9)", "ngwa_shu", "plemmons_2006"),
]


def thresholds() -> Iterator[Claim]:
    for paper, title, name, preset in THRESHOLDS:
        system = published(name, preset)
        r0, where = r0_of(system), "appendix B's" if preset else "the model file's"
        claim = f"{title}, at {where} values, is the square of the spectral radius, which is {r0:.6f}"
        yield formula(paper, claim, published_r0_squared(name, system.values), r0**2)


def long_runs() -> Iterator[Claim]:
    varying = published("ngwa_shu", "plemmons_2006")
    constant = system_of(varying.model.with_values({"infectious_per_human": "I_v / N_v"}))
    for reading, system in (("ξ constant", constant), ("ξ·Nv/Nh", varying)):
        humans = system.model.populations["humans"]
        run = simulate(system.model, 10_000, 101).compartments
        claim = f"Ngwa and Shu's human population ('about .3'), with {reading}"
        yield figure(
            PLEMMONS, f"{claim}, at the end of appendix B's run", "0.3", sum(run[name][0, -1] for name in humans)
        )
        for state in endemic_states(system)[0]:
            yield figure(PLEMMONS, f"{claim}, at equilibrium", "0.3", term(system, "N_h", state))

    eyam = published("sir", "eyam")
    run = simulate(eyam.model, 20, 20_001).compartments
    yield figure(PLEMMONS, "Eyam: people left susceptible", "83", run["S"][0, -1])
    yield unprinted(PLEMMONS, "Eyam: the most infectious at once", run["I"].max(), "figure 5")
    yield unprinted(PLEMMONS, "Eyam: R0", r0_of(eyam))


def misprints() -> Iterator[Claim]:
    """Each printed equation at one state, against the same equation built from flows."""
    ross = published("ross")
    state = endemic_states(ross)[0][0]
    margin = "(mosquitoes_per_human * biting^2 * human_to_mosquito * mosquito_to_human - recovery * mosquito_death)"
    below = "biting * human_to_mosquito * (recovery + mosquitoes_per_human * biting * mosquito_to_human)"
    claim = "Ross's endemic share of humans (eq. 3.7), at the model file's values"
    yield formula(PLEMMONS, claim, term(ross, f"{margin} / ({below})", state), term(ross, "I_h", state))
    printed = "mosquitoes_per_human * (biting * human_to_mosquito * I_h * (1 - I_v) + mosquito_death * I_v)"
    ours = round(ross.values["mosquitoes_per_human"] * change(ross, state)["I_v"], 12) + 0.0
    claim = "du/dt at Ross's equilibrium: eq. 3.6, which adds the mosquitoes' deaths, against the flows"
    yield formula(PLEMMONS, claim, term(ross, printed, state), ours)

    ngwa = published("ngwa_shu", "plemmons_2006")
    ours = sum(change(ngwa, ngwa.initial)[name] for name in ngwa.model.populations["humans"])
    claim = "dN_h/dt at appendix B's start: the sum of eq. 4.3, which adds the deaths in E and I, against the flows"
    yield formula(PLEMMONS, claim, ours + term(ngwa, "2 * human_mortality * (E_h + I_h)", ngwa.initial), ours)

    cohort = published("cohort_time_dependent_immunity")
    once, twice = (term(cohort.at({"infection": rate}), "immunity_loss", cohort.initial) for rate in (0.5, 1.0))
    claim = "Factor on the loss of immunity as h goes from 0.5 to 1: γh of eq. 2.8, against γ(h) of eq. 2.4"
    yield formula(PLEMMONS, claim, 1.0 / 0.5, twice / once)

    broods = published("cohort_superinfection")
    state = np.full(len(broods.names), 1 / len(broods.names))
    ours = round(sum(change(broods, state, time=1.0).values()), 12) + 0.0
    claim = "Change in the total at equal shares: eq. 2.11, which takes ρ′·y2 from y1 as well as y2, against the flows"
    yield formula(PLEMMONS, claim, ours - term(broods, "2 * brood_loss * I_2", state), ours)
