"""A plan for a budget in words, for its page, the terminal and the workbook alike."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from malariafit.base.records import Rows
from malariafit.base.words import listed
from malariafit.months.seasons import RULE_SHARE
from malariafit.planning.allocation import Allocation
from malariafit.planning.packages import NOTHING
from malariafit.planning.prospects import interval_of
from malariafit.planning.simple_plans import SimplePlan
from malariafit.report.page.wording import change, interval, percent, rounded, share

SURE = 0.8  # the share of the draws in which a place must keep its package
MOST_NAMED = 8
LARGEST_ERROR = 0.01  # of the solver
RULES = {"same_for_all": "The same for all", "highest_first": "Highest incidence first"}


def _named(places: list[str]) -> str:
    return listed(places) if len(places) <= MOST_NAMED else f"{len(places)} places"


def episodes_in_words(draws: np.ndarray) -> str:
    return interval({key: float(value.round()) + 0 for key, value in interval_of(draws).items()}, "people")


@dataclass(frozen=True)
class PlanAccount:
    allocation: Allocation

    @cached_property
    def titles(self) -> list[str]:
        packages = self.allocation.prospects.packages
        return [packages.title_of(name) for name in packages.contents]

    def money(self, amount: float) -> str:
        return f"{amount:,.0f} {self.allocation.prices.currency}"

    @property
    def period(self) -> str:
        prospects = self.allocation.prospects
        firsts, years = {facts.first_year for facts in prospects.places}, prospects.packages.years
        if len(firsts) > 1:
            return f"the {years} years after each place’s data" if years > 1 else "the year after each place’s data"
        return " to ".join(map(str, sorted({min(firsts), min(firsts) + years - 1})))

    @cached_property
    def averted(self) -> np.ndarray:
        """In all the places, by draw."""
        return self.allocation.of_the_plan(self.allocation.prospects.averted).sum(axis=1)

    @property
    def cost(self) -> float:
        return float(self.allocation.of_the_plan(self.allocation.costs).sum())

    @property
    def outcome(self) -> str:
        counts = Counter(self.allocation.plans.best.tolist())
        given = [f"“{self.titles[column]}” for {count}" for column, count in counts.most_common()]
        return (
            f"The plan spends {self.cost:,.0f} of {self.money(self.allocation.budget)}, and averts "
            f"{episodes_in_words(self.averted)} episodes in {self.period}. "
            f"Its packages are {listed(given)} of the {counts.total()} places."
        )

    @property
    def scope(self) -> str:
        allocation, packages = self.allocation, self.allocation.prospects.packages
        on_offer = compress(packages.contents.values(), map(any, allocation.allowed.T))
        bought = listed(dict.fromkeys(name for names in on_offer for name in names)) or "no intervention"
        return (
            f"The budget is one sum for all of {self.period}. It can pay for {bought}, at the prices given, but not "
            "for anything else, such as tests or treatment. Episodes are all those of illness, reported or not. "
            f"Those averted are against buying nothing: {packages.if_unfunded}. "
            + (f"What is fixed or forbidden takes at least {self.money(allocation.least)}." if allocation.least else "")
        ).strip()

    @property
    def against_today(self) -> str:
        """What it costs to let today's control go, and how much of that the plan makes good."""
        prospects = self.allocation.prospects
        today, nothing = prospects.with_no_change.sum(axis=1), prospects.episodes[..., 0].sum(axis=1)
        if np.allclose(today, nothing):
            return "No control on record would lapse, so buying nothing is here the same as keeping today’s."
        left = change(interval_of(1 - (nothing - self.averted) / today))
        return (
            f"With today’s control kept up, there would be {episodes_in_words(today)} episodes. Buying nothing adds "
            f"{episodes_in_words(nothing - today)} to those. With this plan there are {left} than with today’s control."
        )

    def _rule_in_words(self, name: str, plan: SimplePlan) -> str:
        title, shares = self.titles[plan.package], plan.shares[:, plan.package]
        if not plan.package:
            return "nothing more is affordable, or of use"
        if name == "same_for_all":
            free = self.allocation.allowed.sum(axis=1) > 1
            covered = float(shares[free].max()) if free.any() else 1
            return f"“{title}” for {share(covered)} of each place’s people"
        return f"“{title}” for {shares.sum():.0f} of the places"

    @cached_property
    def rules(self) -> Rows:
        """The simple plans: what each gives, its cost and its episodes averted by draw."""
        allocation = self.allocation
        plans = {name: getattr(allocation.plans, name) for name in RULES}
        return [
            {
                "title": RULES[name],
                "gives": self._rule_in_words(name, plan),
                "cost": float(plan.total(allocation.costs)),
                "averted": plan.total(allocation.prospects.averted),
            }
            for name, plan in plans.items()
        ]

    def _against(self, averted: np.ndarray) -> str:
        gain = self.averted - averted
        if not gain.round().any():
            return "The plan averts the same."
        if gain.mean() < 0:
            return f"The plan cannot split a place, and averts {episodes_in_words(-gain)} fewer."
        return f"The plan gains {episodes_in_words(gain)} on that."

    @property
    def gains(self) -> list[str]:
        return [
            f"{rule['title']} ({rule['gives']}) would avert {episodes_in_words(rule['averted'])}. "
            + self._against(rule["averted"])
            for rule in self.rules
        ]

    @cached_property
    def places(self) -> Rows:
        """The rows of allocation.csv, with all else that is said of each place."""
        allocation, prospects = self.allocation, self.allocation.prospects
        more = allocation.of_the_plan(prospects.episodes) - prospects.with_no_change
        lost, rows = prospects.episodes[..., 0] - prospects.with_no_change, []
        for index, (row, column) in enumerate(zip(allocation.rows, allocation.plans.best, strict=True)):
            others = np.where(np.arange(len(self.titles)) == column, 0, allocation.chances[index])
            is_fixed, expected = allocation.allowed[index].sum() == 1, allocation.expected[index, column]
            rows.append(
                row
                | {
                    "title": self.titles[column],
                    "choice": "no other allowed" if is_fixed else "sure" if row["prob_best"] >= SURE else "could flip",
                    "next_best": self.titles[others.argmax()] if others.any() else None,
                    "prob_next_best": others.max() if others.any() else None,
                    "cost_per_episode": row["cost"] / expected if row["cost"] and expected > 0 else None,
                    "people": round(prospects.places[index].people),
                    "incidence": round(prospects.places[index].incidence),
                    "added_by_buying_nothing": round(np.median(lost[:, index])),
                    "added_with_the_plan": round(np.median(more[:, index])),
                }
            )
        return rows

    @property
    def sureness(self) -> str:
        allocation = self.allocation
        sure, unsure = ([x["place"] for x in self.places if x["choice"] == kind] for kind in ("sure", "could flip"))
        verdicts = [f"sure in {_named(sure)}"] * bool(sure) + [f"could flip in {_named(unsure)}"] * bool(unsure)
        verdict = f"The choice {'is ' * bool(sure)}{', and '.join(verdicts)}. " if verdicts else ""
        return (
            f"{verdict}A choice is sure if it stays in at least {SURE:.0%} of the draws, when the plan is made again "
            "with each draw’s effects and prices. Knowing those beforehand would take the mean averted from "
            f"{rounded(self.averted.mean().round(), 3)} to {rounded(round(allocation.averted_with_foresight), 3)}."
        )

    @property
    def overrun(self) -> str:
        totals = self.allocation.of_the_plan(self.allocation.drawn_costs).sum(axis=1)
        if not np.ptp(totals):
            return ""
        ends = interval_of(totals)
        return (
            f"The plan keeps to its budget at the median prices. With their doubt it costs {rounded(ends['q025'])} to "
            f"{rounded(ends['q975'])}, and the chance of needing more than the budget is "
            f"{percent((totals > self.allocation.budget).mean())}."
        )

    @property
    def cautions(self) -> list[str]:
        allocation, prospects = self.allocation, self.allocation.prospects
        packages, facts = prospects.packages, prospects.places
        held = [packages.contents[row["package"]] for row in self.places]
        timed = [any(packages.interventions[name].in_season for name in names) for names in held]
        causes = {
            "The fit of {} has NOT CONVERGED.": [x.place for x in facts if not x.converged],
            "With no survey, the number of episodes in {} is the prior’s, and so are those averted.": [
                x.place for x in facts if not x.level_is_known
            ],
            f"The solver’s error is above {LARGEST_ERROR:.0%} in {{}}.": [
                x.place for x in facts if x.solver_error > LARGEST_ERROR
            ],
            f"The plan gives seasonal rounds to {{}}, where the best four months hold under {RULE_SHARE:.0%} of a "
            "usual year’s cases. That is short of the usual rule for chemoprevention. You can forbid it.": [
                x.place for x, has in zip(facts, timed, strict=True) if has and (x.share_in_season or 0) < RULE_SHARE
            ],
        }
        sentences = [
            "The effects of nets and spraying come from priors, which a place’s counts can do little to correct. "
            "Every choice between packages rests on them."
        ]
        sentences += [cause.format(_named(places)) for cause, places in causes.items() if places]
        chosen = [name for name in packages.bought if any(name in names for names in held)]
        caveats = {name: packages.interventions[name].caveat.rstrip(".") for name in chosen}
        sentences += [f"About {name}: {caveat}." for name, caveat in caveats.items() if caveat]
        for reason in dict.fromkeys(reason for x in facts for reason in x.withheld.values()):
            lacking = [x for x in facts if reason in x.withheld.values()]
            names = dict.fromkeys(name for x in lacking for name, why in x.withheld.items() if why == reason)
            sentences.append(f"Not on offer in {_named([x.place for x in lacking])}: {listed(names)}, since {reason}.")
        sentences += [f"{place} is left out: {reason}" for place, reason in prospects.left_out.items()]
        if allocation.budget and all(row["package"] == NOTHING for row in self.places):
            sentences.append("The budget buys no useful package for any whole place.")
        return sentences

    @property
    def statement(self) -> list[str]:
        """All but the cautions."""
        return list(
            filter(None, [self.outcome, self.scope, self.against_today, *self.gains, self.sureness, self.overrun])
        )

    @property
    def prices(self) -> Rows:
        ends = np.array([0.0, -1.96, 1.96])
        return [
            {"item": cost.title or name, "intervention": cost.intervention}
            | dict(zip(("median", "q025", "q975"), cost.price.at(ends).tolist(), strict=True))
            | {"shared_by": cost.shared_by, "source": cost.source or cost.price.source}
            for name, cost in self.allocation.prices.costs.items()
        ]

    @property
    def effects(self) -> dict[str, str]:
        """Where the effect of each intervention comes from."""
        packages = self.allocation.prospects.packages
        return {name: packages.interventions[name].size_source or "Assumed" for name in packages.bought}
