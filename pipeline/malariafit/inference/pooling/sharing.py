"""What places have in common, learnt from the sites of them all.

A place's score is the sum of a common part, whose prior variance is `share`, and its own, whose variance is
1 - `share`. So a place alone keeps its standard normal prior. Each kind of score has its own share, and a place may
stand apart from the rest altogether. Given the shares and who stands apart, all else is normal and is integrated out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from malariafit.inference.pooling.cavity import CHANCE_APART, Cavity
from malariafit.inference.pooling.site import Site
from malariafit.inference.sampler.diagnostics import MOST_R_HAT, diagnose, quantiles
from malariafit.inference.sampler.samples import spread_over

MOST_SHARE = 0.9  # its prior is uniform up to here, so that a place always keeps some scatter of its own
CHAINS, WARM_UP, ROUND, MOST_ROUNDS = 4, 50, 200, 10  # sweeps of the Gibbs sampler, which runs in rounds
LEAST_EFFECTIVE_DRAWS = 200
WIDEST_STEP = 5.0
KEPT = 128  # states, each of which is one component of a cavity
LOG_ODDS_APART = special.logit(CHANCE_APART)


@dataclass(frozen=True)
class Likelihoods:
    """Log-likelihoods of the common part c, with each place's own integrated out.

    Each is constant + natural_parameter·c - c·precision·c / 2. Each array begins (states, places), or (states,) once
    it is summed over the places.
    """

    constant: np.ndarray
    natural_parameter: np.ndarray
    precision: np.ndarray
    slope: np.ndarray  # of the natural parameter, on the assumptions

    @classmethod
    def of(cls, places: Site, shares: np.ndarray) -> "Likelihoods":
        """Each place's likelihood, from their stacked sites and from `shares`, which are (states, shareable)."""
        own_variances = 1 - shares[:, None, :]
        widening = np.eye(shares.shape[1]) + places.precision * own_variances[..., None, :]
        damping = np.linalg.inv(widening)
        natural_parameter = _times(damping, places.natural_parameter)
        constant = (
            (places.natural_parameter * own_variances * natural_parameter).sum(axis=-1) - np.linalg.slogdet(widening)[1]
        ) / 2
        return cls(constant, natural_parameter, damping @ places.precision, damping @ places.slope)

    def summed(self, members: np.ndarray) -> "Likelihoods":
        """The sum over places. `members` is (states, places), and says which to count."""
        return Likelihoods(*(np.einsum("sp,sp...->s...", members, part) for part in vars(self).values()))

    def plus(self, other: "Likelihoods", times: np.ndarray) -> "Likelihoods":
        """Add `other` to these likelihoods, `times` over. Both have one row for each state."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Likelihoods(*(mine + np.einsum("s,s...->s...", times, theirs) for mine, theirs in pairs))

    def at(self, common: np.ndarray) -> np.ndarray:
        """The log-likelihoods as (states, places), at a common part that is (states, shareable)."""
        common = common[:, None, :]
        return self.constant + ((self.natural_parameter - _times(self.precision, common) / 2) * common).sum(axis=-1)

    def covariance(self, shares: np.ndarray) -> np.ndarray:
        """The covariance of the common part's posterior, where this is a sum."""
        return np.linalg.inv(self.precision + _diagonal(1 / shares))

    def log_marginal(self, shares: np.ndarray) -> np.ndarray:
        """The log-likelihood with the common part integrated out too, where this is a sum."""
        covariance = self.covariance(shares)
        narrowing = np.linalg.slogdet(covariance)[1] - np.log(shares).sum(axis=1)
        return (
            self.constant
            + ((self.natural_parameter * _times(covariance, self.natural_parameter)).sum(axis=1) + narrowing) / 2
        )


class Sharing:
    """The posterior of the shares and of who stands apart. `kinds` names the kind of each shareable score."""

    def __init__(self, places: Sequence[Site], kinds: Sequence[str], random: np.random.Generator) -> None:
        self.places, self.kinds, self._random = list(places), list(dict.fromkeys(kinds)), random
        self._kind_of = [self.kinds.index(kind) for kind in kinds]
        self._stacked = _stacked(places)
        self._if_apart = Likelihoods.of(self._stacked, np.zeros((1, len(kinds)))).constant[0]
        by_kind, members = self._sample()
        self.by_kind = dict(zip(self.kinds, by_kind.T, strict=True))  # draws of each share
        self.shares = spread_over(by_kind, KEPT)[:, self._kind_of]  # (states, shareable)
        self.members = spread_over(members, KEPT)  # (states, places): 1, or 0 for a place that stands apart

    def _sample(self) -> tuple[np.ndarray, np.ndarray]:
        by_kind = self._random.uniform(0, MOST_SHARE, (CHAINS, len(self.kinds)))
        states = [(by_kind, np.ones((CHAINS, len(self.places))))]
        for rounds in range(1, MOST_ROUNDS + 1):
            while len(states) < WARM_UP + rounds * ROUND:
                states.append(self._sweep(*states[-1]))
            shares, members = (np.stack(parts, axis=1) for parts in zip(*states[WARM_UP:], strict=True))
            diagnostics = [diagnose(shares[:, None, :, kind]) for kind in range(len(self.kinds))]
            self.r_hat = max(each["r_hat"] for each in diagnostics)
            self.effective_draws = min(each["ess_bulk"] for each in diagnostics)
            self.converged = self.r_hat < MOST_R_HAT and self.effective_draws >= LEAST_EFFECTIVE_DRAWS
            if self.converged:
                break
        return np.concatenate(shares), np.concatenate(members)

    def _sweep(self, by_kind: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A Metropolis step for each kind's share, and then a new draw of who stands apart."""

        def log_density(by_kind: np.ndarray) -> np.ndarray:
            shares = by_kind[:, self._kind_of]
            log_jacobian = np.log(by_kind * (MOST_SHARE - by_kind)).sum(axis=1)  # of the proposal's logit scale
            return Likelihoods.of(self._stacked, shares).summed(members).log_marginal(shares) + log_jacobian

        density = log_density(by_kind)
        for kind in range(len(self.kinds)):
            proposed = by_kind.copy()
            proposed[:, kind] = self._proposal(by_kind[:, kind])
            proposed_density = log_density(proposed)
            accepted = np.log(self._random.random(CHAINS)) < proposed_density - density
            by_kind = np.where(accepted[:, None], proposed, by_kind)
            density = np.where(accepted, proposed_density, density)
        shares = by_kind[:, self._kind_of]
        each = Likelihoods.of(self._stacked, shares)
        together = each.summed(members)
        common = _normal_draws(together.covariance(shares), together.natural_parameter, self._random)
        chance_apart = special.expit(LOG_ODDS_APART + self._if_apart - each.at(common))
        return by_kind, (self._random.random(members.shape) > chance_apart).astype(float)

    def _proposal(self, share: np.ndarray) -> np.ndarray:
        """A step on the logit scale of its range. Sizes vary, since the data may pin a share or leave it free."""
        size = WIDEST_STEP * len(self.places) ** -self._random.uniform(0, 0.3, CHAINS)
        moved = special.logit(share / MOST_SHARE) + size * self._random.standard_normal(CHAINS)
        return MOST_SHARE * special.expit(moved)

    @cached_property
    def _together(self) -> Likelihoods:
        return Likelihoods.of(self._stacked, self.shares).summed(self.members)

    def cavity(self, place: int) -> Cavity:
        """A place's prior from the others alone. The states were drawn with it too, so weights take it out again."""
        ones = np.ones((len(self.shares), 1))
        own = Likelihoods.of(_stacked([self.places[place]]), self.shares).summed(ones)
        others = self._together.plus(own, -self.members[:, place])
        if_alike = others.plus(own, ones[:, 0]).log_marginal(self.shares) - others.log_marginal(self.shares)
        own_likelihood = np.logaddexp(if_alike, LOG_ODDS_APART + self._if_apart[place])
        covariance = others.covariance(self.shares)
        return Cavity(
            log_weights=special.log_softmax(-own_likelihood),
            means=_times(covariance, others.natural_parameter),
            slopes=covariance @ others.slope,
            covariances=covariance + _diagonal(1 - self.shares),
        )

    def common_draws(self, states: np.ndarray, assumed: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """The common part, in each of these states and under the same row of the assumptions."""
        natural_parameter = self._together.natural_parameter[states] + _times(self._together.slope[states], assumed)
        return _normal_draws(self._together.covariance(self.shares)[states], natural_parameter, random)

    def summary(self) -> dict[str, Any]:
        diagnostics = {"converged": self.converged, "r_hat_max": self.r_hat, "ess_min": self.effective_draws}
        return {"shares": {kind: quantiles(draws) for kind, draws in self.by_kind.items()}, "diagnostics": diagnostics}


class JointScores:
    """Draws of every place's scores in which each row has one common part and one set of assumptions.

    With no `sharing`, the places have only the assumptions in common.
    """

    def __init__(self, sharing: Sharing | None, assumptions: int, count: int, random: np.random.Generator) -> None:
        self._sharing, self._random = sharing, random
        self._assumed = random.standard_normal((count, assumptions))
        self._states = np.arange(count) % KEPT
        self._common = sharing.common_draws(self._states, self._assumed, random) if sharing else None

    def of(self, place: int, site: Site) -> np.ndarray:
        """One place's scores, by the normal approximation: (draws, shareable and then assumed)."""
        natural_parameter = site.natural_parameter + self._assumed @ site.slope.T
        prior_precisions = np.ones((KEPT, len(site.natural_parameter)))
        if self._sharing:
            member = self._sharing.members[:, place, None]
            prior_precisions = 1 / (1 - member * self._sharing.shares)
            natural_parameter = natural_parameter + (member * prior_precisions)[self._states] * self._common
        covariance = np.linalg.inv(site.precision + _diagonal(prior_precisions))
        return np.hstack([_normal_draws(covariance[self._states], natural_parameter, self._random), self._assumed])


def _stacked(places: Sequence[Site]) -> Site:
    return Site(*(np.stack(parts) for parts in zip(*(vars(place).values() for place in places), strict=True)))


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[..., None])[..., 0]


def _diagonal(rows: np.ndarray) -> np.ndarray:
    return rows[..., None] * np.eye(rows.shape[-1])


def _normal_draws(covariance: np.ndarray, natural_parameter: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """One for each row, whose mean is its covariance times its natural parameter."""
    return _times(covariance, natural_parameter) + _times(
        np.linalg.cholesky(covariance), random.standard_normal(natural_parameter.shape)
    )
