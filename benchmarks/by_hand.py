"""`seirs_sei` and the `accra` posterior as a peer's user would write them, with none of malariafit's derivations."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from malariafit.base.units import YEAR
from malariafit.inference.problem import Problem

STATES = ("S_h", "E_h", "I_h", "R_h", "S_v", "E_v", "I_v")
RATES = (
    *("biting", "mosquito_to_human", "human_to_mosquito", "human_progression", "mosquito_progression"),
    *("recovery", "immunity_loss", "human_death", "malaria_death", "mosquito_death"),
)
BIRTHS = ("human_recruitment", "mosquito_recruitment")


def derivative(state: Sequence[Any], parameters: Sequence[Any]) -> list[Any]:
    """Of STATES and the running total of cases, given RATES and BIRTHS: as numbers, JAX arrays or symbols."""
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


def place_derivative(state: Sequence[Any], rates: Sequence[Any], growth: Any, scale_growth: Any) -> list[Any]:
    """Births follow the population and R0. The state ends with cases, deaths, and the mosquitoes aimed at."""
    people, deaths, mosquitoes = state[0] + state[1] + state[2] + state[3], rates[8] * state[2], state[9]
    births = (rates[7] + growth) * people + deaths, (rates[9] + growth + scale_growth) * mosquitoes
    return [*derivative(state, (*rates, *births)), deaths, (growth + scale_growth) * mosquitoes]


class HandPosterior:
    """Over the same standard normal scores as malariafit's. `numbers` is NumPy or its JAX twin."""

    def __init__(self, problem: Problem, numbers: Any, gammaln: Callable[[Any], Any]) -> None:
        self.problem, self.numbers, self.gammaln = problem, numbers, gammaln
        self.year_ends = YEAR * np.arange(len(problem.inputs.years) + 1)
        self.growth = problem.place.growth  # by half-year
        self.observed = np.array([problem.inputs.values_of("cases"), problem.inputs.values_of("deaths")])

    def values(self, scores: Any) -> dict[str, Any]:
        prior, numbers = self.problem.prior, self.numbers
        values: dict[str, Any] = dict(prior.fixed)
        for key, unknown in prior.free.items():
            first = unknown.first.numbers
            own, step = scores[prior.columns[key]], unknown.step
            if isinstance(step, str):
                belief = prior.free[step].first.numbers
                step = belief["median"] * numbers.exp(belief["spread"] * scores[prior.columns[step]][0])
            walk = first["spread"] * own[0] + step * (numbers.cumsum(own) - own[0])
            if key == "reporting":
                values[key] = 1 / (1 + numbers.exp(-first["mean"] - walk[0]))
            else:
                values[key] = first["median"] * numbers.exp(walk if key == "r0" else walk[0])
        return values

    def start(self, values: dict[str, Any]) -> tuple[Any, Any, Any]:
        """The state in balance with the first count, the RATES, and the growth of R0 squared by half-year."""
        numbers, rates = self.numbers, [values[name] for name in RATES]
        biting, to_human, to_mosquito, onset, ripening, recovery, waning, death, fatality, loss = rates
        spans = len(values["r0"]) - 1
        slopes = 2 * numbers.diff(numbers.log(values["r0"])) * spans / self.year_ends[-1]
        people, growth = self.problem.place.first_population, self.growth[0]
        cases = people * self.problem.first_incidence * values["starting_incidence"] / values["reporting"] / YEAR
        e_h, i_h = cases / onset, cases / (recovery + death + fatality + growth)
        r_h = recovery * i_h / (waning + death + growth)
        survival = onset / (onset + death) * ripening / (ripening + loss)
        each_mosquito = biting**2 * to_human * to_mosquito * survival / (loss * (recovery + death + fatality))
        mosquitoes = people * values["r0"][0] ** 2 / each_mosquito
        turnover, force = loss + growth + slopes[0], to_mosquito * biting * i_h / people
        s_v = mosquitoes * turnover / (turnover + force)
        e_v = force * s_v / (ripening + turnover)
        state = [people - e_h - i_h - r_h, e_h, i_h, r_h, s_v, e_v, ripening * e_v / turnover, 0, 0, mosquitoes]
        return numbers.array(state), numbers.array(rates), numbers.repeat(slopes, len(self.growth) // spans)

    def means(self, scores: Any, solve: Callable[..., Any]) -> Any:
        """Reported cases and deaths by year. `solve` takes what `start` gives, and gives the state at `year_ends`."""
        values = self.values(scores)
        return values["reporting"] * self.numbers.diff(solve(*self.start(values))[:, 7:9].T)

    def log_density(self, scores: Any, solve: Callable[..., Any]) -> Any:
        numbers, values, mean, count = self.numbers, self.values(scores), self.means(scores, solve), self.observed
        size = numbers.array([[values["cases_noise"]], [values["deaths_noise"]]]) ** -2.0
        ways = self.gammaln(count + size) - self.gammaln(size) - self.gammaln(count + 1)
        terms = ways + size * numbers.log(size / (size + mean)) + count * numbers.log(mean / (size + mean))
        return terms.sum() - scores @ scores / 2
