"""Two models as a peer's user would write them, for arrays of NumPy, of JAX, or of heyoka's expressions.

Each state ends with the running totals whose yearly changes are compared.
"""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from measuring import ROOT

sys.path.append(str(ROOT / "tests"))
from griffin_by_hand import AGE, AGEING, DEATH, EXPOSURE, MEAN_SIZE, PEOPLE, SIZE, YEAR

STATES = ("S_h", "E_h", "I_h", "R_h", "S_v", "E_v", "I_v")
RATES = (
    *("biting", "mosquito_to_human", "human_to_mosquito", "human_progression", "mosquito_progression"),
    *("recovery", "immunity_loss", "human_death", "malaria_death", "mosquito_death"),
)
BIRTHS = ("human_recruitment", "mosquito_recruitment")

TURNOVER, BITTEN = AGEING + DEATH, EXPOSURE * SIZE / MEAN_SIZE
HALVES = np.array([43.8787, 18.02366, 1.577533])
UNITS = np.append(np.append(np.ones(6), HALVES)[:, None, None] * PEOPLE, np.ones(3))  # in malariafit's state
NEWBORN = np.eye(9)[0, :, None, None] * np.ones(5)
MOTHERS = (7300 - AGE[4, 0]) / (AGE[5, 0] - AGE[4, 0])
INHERITED = 0.774368 * np.cumprod(TURNOVER / (TURNOVER + 1 / 67.6952), axis=0)
MATURITY = 1 - (1 - 0.007055) / (1 + (AGE / 8001.99) ** 4.8183)
INFECTING, SURVEYED = BITTEN * PEOPLE, PEOPLE[1:3] / PEOPLE[1:3].sum()
SEARCH = np.exp(-0.132 * 0.69)


def seirs_sei(state: Sequence[Any], day: Any, parameters: Sequence[Any], numbers: Any) -> list[Any]:
    """The parameters are RATES and BIRTHS, and the total is of cases."""
    s_h, e_h, i_h, r_h, s_v, e_v, i_v = state[:7]
    biting, to_human, to_mosquito, onset, ripening, recovery, waning, death, fatality, loss, born, hatched = parameters
    bites = biting / (s_h + e_h + i_h + r_h)
    infections, uptake = to_human * bites * i_v * s_h, to_mosquito * bites * i_h * s_v
    return [
        born - infections + waning * r_h - death * s_h,
        infections - (onset + death) * e_h,
        onset * e_h - (recovery + death + fatality) * i_h,
        recovery * i_h - (waning + death) * r_h,
        hatched - uptake - loss * s_v,
        uptake - (ripening + loss) * e_v,
        ripening * e_v - loss * i_v,
        onset * e_h,
    ]


def griffin(state: Any, day: Any, parameters: Sequence[Any], numbers: Any) -> Any:
    """People are shares of their stratum, and immunities multiples of their half effect, so one tolerance suits all.

    Net cover and log mosquitoes are straight lines in time. The totals are of episodes and of prevalence.
    """
    treated, cover, cover_slope, log_mosquitoes, log_slope = parameters
    strata, (s_v, e_v, i_v) = state[:315].reshape(9, 7, 5), state[315:318]
    s, t, d, a, u, p, ib, ica, id_ = strata
    netted = 0.85 * (cover + cover_slope * day)
    feeds, repelled = 1 - 0.7 * netted, 0.46 * netted
    fed, frequency = 0.08 + 0.92 * feeds, 1 / (0.69 / (1 - repelled) + 2.31)
    biting = frequency * 0.92 * feeds / fed
    dying = frequency * (0.132 * 2.31 - numbers.log(fed * SEARCH / (1 - repelled * SEARCH)))
    bites = BITTEN * (biting * i_v)
    force = bites * (0.295038 + 0.295038 / (1 + ib**2.15506))
    maternal = INHERITED * ((1 - MOTHERS) * ica[4] + MOTHERS * ica[5])
    ill = force * (0.791666 * 0.000737 + 0.791666 * (1 - 0.000737) / (1 + (ica + maternal) ** 2.36949))
    seen = 0.160527 + (1 - 0.160527) / (1 + MATURITY * id_**0.476614)
    carrier = 0.006203 + (0.0676909 - 0.006203) * seen**1.82425
    infected = biting * s_v * (INFECTING * (0.0676909 * (0.322 * t + d) + carrier * a + 0.006203 * u)).sum()
    episodes, ripening = ill * (s + a + u), dying / (numbers.exp(10 * dying) - 1) * e_v
    changes = [
        p / 15 + u / 110.299 - force * s,
        episodes * treated - t / 5,
        episodes * (1 - treated) - d / 5,
        (force - ill) * (s + u) + d / 5 - (ill + 1 / 195) * a,
        a / 195 - (force + 1 / 110.299) * u,
        t / 5 - p / 15,
        bites / (HALVES[0] + HALVES[0] * 7.19919 * bites) - ib / 3650,
        force / (HALVES[1] + HALVES[1] * 6.06349 * force) - ica / 10950,
        force / (HALVES[2] + HALVES[2] * 9.44512 * force) - id_ / 3650,
    ]
    ageing = TURNOVER * (numbers.concatenate([NEWBORN, strata[:, :-1]], axis=1) - strata)
    rest = [
        0.132 * numbers.exp(log_mosquitoes + log_slope * day) - infected - dying * s_v,
        infected - ripening - dying * e_v,
        ripening - dying * i_v,
        (PEOPLE * episodes).sum(),
        (SURVEYED * (t[1:3] + d[1:3] + seen[1:3] * a[1:3])).sum() / YEAR,
    ]
    return numbers.concatenate([(numbers.array(changes) + ageing).ravel(), numbers.array(rest)])
