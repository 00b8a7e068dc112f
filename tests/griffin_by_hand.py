"""Griffin's model as published, with immunities as means per person. It shares no code or value with the package."""

import numpy as np
from scipy import optimize

DEATH, YEAR = 1 / (21 * 365), 365.25
STARTS = 365 * np.array([0, 0.5, 2, 5, 10, 20, 40])
AGEING = np.append(DEATH / np.expm1(DEATH * np.diff(STARTS)), 0)[:, None]
AGE = np.append((STARTS[1:] + STARTS[:-1]) / 2, STARTS[-1] + 1 / DEATH)[:, None]
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
PEOPLE = -np.diff(np.append(np.exp(-DEATH * STARTS), 0))[:, None] * WEIGHTS
SIZE = 1 - 0.85 * np.exp(-AGE / 2920)
MEAN_SIZE = (SIZE * PEOPLE).sum()


def classes(spread):
    return np.exp(spread * NODES) / (WEIGHTS @ np.exp(spread * NODES))


EXPOSURE = classes(optimize.brentq(lambda spread: WEIGHTS @ classes(spread) ** 2 - np.exp(1.67), 0, 3, xtol=1e-14))


def hill(x, top, floor, half, shape):
    return top * (floor + (1 - floor) / (1 + (x / half) ** shape))


def among_nets(cover, death):
    """A mosquito's rates of biting people and of dying."""
    feeds = 1 - cover * 0.85 * (0.2 + 0.5)
    succeeds, repelled = 1 - 0.92 + 0.92 * feeds, 0.92 * cover * 0.85 * 0.5
    frequency, search = 1 / (0.69 / (1 - repelled) + 2.31), np.exp(-death * 0.69)
    survival = succeeds * search / (1 - repelled * search) * np.exp(-death * 2.31)
    return frequency * 0.92 * feeds / succeeds, -frequency * np.log(survival)


def younger(array):
    return np.vstack([np.zeros(5), array[:-1]])


def rates(state, mosquitoes=5.27, treated=0.4, cover=0.0, death=0.132, imported=0.0, infecting=1.0):
    """The derivative and the observables. Emergence is that of a death rate of 0.132.

    With `infecting` at 0 nobody is infected, which leaves the V of the next-generation matrix.
    """
    s, t, d, a, u, p, ib, ica, id_ = np.maximum(state[:-3], 0).reshape(9, 7, 5)
    sv, ev, iv = state[-3:]
    biting, dying = among_nets(cover, death)
    eir = biting * iv / MEAN_SIZE
    bites = eir * EXPOSURE * SIZE
    force = bites * hill(ib, 0.590076, 0.5, 43.8787, 2.15506) + imported / YEAR
    at_twenty = np.array([np.interp(20 * 365, AGE.ravel(), column) for column in ica.T])
    icm = 0.774368 * at_twenty * np.cumprod((AGEING + DEATH) / (AGEING + DEATH + 1 / 67.6952), axis=0)
    ill = hill(ica + icm, 0.791666, 0.000737, 18.02366, 2.36949)
    maturity = 1 - (1 - 0.007055) / (1 + (AGE / 8001.99) ** 4.8183)
    seen = 0.160527 + (1 - 0.160527) / (1 + maturity * (id_ / 1.577533) ** 0.476614)
    carrier = 0.006203 + (0.0676909 - 0.006203) * seen**1.82425
    kappa = (EXPOSURE * SIZE * (0.322 * 0.0676909 * t + 0.0676909 * d + carrier * a + 0.006203 * u)).sum() / MEAN_SIZE
    h = infecting * force
    episodes = h * ill * (s + a + u)
    people = [
        DEATH * (AGE[0] == AGE) * WEIGHTS - h * s + p / 15 + u / 110.299,
        treated * episodes - t / 5,
        (1 - treated) * episodes - d / 5,
        h * (1 - ill) * (s + u) - h * ill * a + d / 5 - a / 195,
        a / 195 - u / 110.299 - h * u,
        t / 5 - p / 15,
    ]
    people = [
        change + younger(AGEING * x) - (AGEING + DEATH) * x
        for change, x in zip(people, (s, t, d, a, u, p), strict=True)
    ]
    immunities = [
        boost / (1 + pause * boost) - x / memory + (AGEING + DEATH) * (younger(x) - x)
        for x, boost, pause, memory in ((ib, bites, 7.19919, 3650), (ica, h, 6.06349, 10950), (id_, h, 9.44512, 3650))
    ]
    infected, ripening = infecting * biting * kappa * sv, dying / np.expm1(dying * 10) * ev
    vectors = [mosquitoes * 0.132 - infected - dying * sv, infected - ripening - dying * ev, ripening - dying * iv]
    observed = {
        "eir": YEAR * eir,
        "prevalence": (t + d + seen * a)[1:3].sum() / PEOPLE[1:3].sum(),
        "episodes": YEAR * episodes.sum(),
        "infectivity": kappa,
    }
    return np.append(people + immunities, vectors), observed


def in_means(state):
    """From the package's state, whose immunities are totals."""
    return np.concatenate([state[:210], (state[210:315].reshape(3, 7, 5) / PEOPLE).ravel(), state[315:]])


def r0(mosquitoes=5.27, cover=0.0, death=0.132, **others):
    """The spectral radius of a dense F V⁻¹."""
    free = np.concatenate([PEOPLE.ravel(), np.zeros(280), [mosquitoes * 0.132 / among_nets(cover, death)[1], 0, 0]])
    infected = np.r_[35:175, 316, 317]

    def slopes(infecting):
        nudged = free + 1e-20 * np.eye(318)[infected]
        return np.array(
            [rates(x, mosquitoes, cover=cover, death=death, infecting=infecting, **others)[0] for x in nudged]
        )

    whole, leaving = (slopes(infecting)[:, infected].T / 1e-20 for infecting in (1, 0))
    return np.abs(np.linalg.eigvals((whole - leaving) @ np.linalg.inv(leaving))).max()
