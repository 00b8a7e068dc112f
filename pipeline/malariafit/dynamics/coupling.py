"""Tying a vector-host model to a place: its equations when a population and R0 are given over time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy

from malariafit.base.errors import UserError
from malariafit.dynamics.names import GROWTH, INCIDENCE, SCALE_GROWTH, fitted_name, slope_name, tally_name
from malariafit.dynamics.reproduction import State, disease_free, next_generation, r0_formula
from malariafit.models.declaration import HUMANS, MOSQUITOES, POPULATION, Model
from malariafit.models.equations import Equations, definitions_of, equations_of, symbol, to_sympy
from malariafit.solvers.generation import formula_source, free_names, newton_source, solver_source


@dataclass(frozen=True)
class Coupled:
    """A model whose births make its totals follow the population and the transmission scale."""

    model: Model
    equations: Equations
    drivers: dict[str, sympy.Expr]  # derivatives of the population and the scale, which grow geometrically
    totals: dict[str, sympy.Expr]
    births: dict[str, str]  # the birth flow of each population that has one

    def change_of(self, expression: sympy.Expr) -> sympy.Expr:
        return sum(expression.diff(symbol(name)) * rate for name, rate in self.drivers.items())

    def people(self, amount: sympy.Expr) -> sympy.Expr:
        """A human flow or stock in people, also where the model is written in shares."""
        return amount * symbol(POPULATION) / self.totals[HUMANS]

    def tallies(self, flows: Sequence[str]) -> dict[str, sympy.Expr]:
        """The rates to integrate: of the people in these flows, and of every observable."""
        tallies = {name: self.people(self.equations.flows[name].rate) for name in flows}
        definitions = definitions_of(self.model)
        tallies |= {name: to_sympy(each.value, definitions) for name, each in self.model.observables.items()}
        return {tally_name(name): tally for name, tally in tallies.items()}

    def threshold(self, values: dict[str, float] | None = None) -> tuple[State, sympy.Expr]:
        """The disease-free state and R0, with nothing imported, and the population and the scale held still."""
        still = {symbol(GROWTH): 0, symbol(SCALE_GROWTH): 0}
        if self.model.importation:
            still[symbol(self.model.importation)] = 0
        held = self.equations.with_rates({name: flow.rate.subs(still) for name, flow in self.equations.flows.items()})
        state = disease_free(held, self.model.values | dict.fromkeys(self.drivers, 1.0) | (values or {}))
        r0 = r0_formula(next_generation(held, state))
        if r0 is None:
            raise UserError(f"{self.model.name}: cannot be fitted, since no formula was found for its R0.")
        return state, r0


def couple(model: Model) -> Coupled:
    """Tie the model's births to the population and the transmission scale.

    Human births replace every death. Mosquito births hold the target number against the death rate given.
    """
    assert model.fitting
    scale = model.fitting.scale
    totals = {str(name): to_sympy(text) for name, text in model.fitting.totals.items()}
    drivers = {POPULATION: symbol(GROWTH) * symbol(POPULATION), scale: symbol(SCALE_GROWTH) * symbol(scale)}
    coupled = Coupled(model, equations_of(model), drivers, totals, births={})
    flows = coupled.equations.flows
    rates, births, initial = {}, {}, dict.fromkeys(model.compartments, sympy.S.Zero)
    for group, total in totals.items():
        members = model.populations[group]
        entering = [name for name, flow in flows.items() if flow.source is None and flow.target in members]
        leaving = sum(flow.rate for flow in flows.values() if flow.target is None and flow.source in members)
        if len(entering) != 1 and (entering or leaving != 0 or total != 1):
            raise UserError(f"{model.name}: to be fitted, its {group} need exactly one birth flow (no 'from').")
        initial[(flows[entering[0]].target if entering else None) or members[0]] = total
        if entering:
            if group == MOSQUITOES:
                leaving = sympy.sympify(leaving).subs({symbol(name): initial[name] for name in members})
            births[group] = entering[0]
            rates[entering[0]] = leaving + coupled.change_of(total)
    return replace(coupled, equations=replace(coupled.equations.with_rates(rates), initial=initial), births=births)


def _balance(coupled: Coupled, pressure: str) -> list[sympy.Expr]:
    """Conditions under which every share is steady, and onsets come at the given incidence per head.

    Humans are infected by a free `pressure` in place of the infectious mosquitoes, so R0 is left free.
    """
    model = coupled.model
    assert model.fitting
    humans = model.populations[HUMANS]
    biters = {symbol(name): symbol(pressure) for name in model.infected if name not in humans}
    flows = coupled.equations.flows
    driven = coupled.equations.with_rates(
        {name: flow.rate.subs(biters) for name, flow in flows.items() if flow.infection and flow.target in humans}
    )
    conditions = [driven.flows[model.fitting.onset].rate - symbol(INCIDENCE) * coupled.totals[HUMANS]]
    for group, total in coupled.totals.items():
        members = model.populations[group]
        conditions.append(sum(map(symbol, members)) - total)
        growth = sympy.cancel(coupled.change_of(total) / total)
        conditions += [driven.derivatives[name] - growth * symbol(name) for name in members[1:]]
    return conditions


def place_source(model: Model, flows: Sequence[str]) -> str:
    """The source of the module that solves the years of the data."""
    assert model.fitting
    coupled = couple(model)
    state, r0 = coupled.threshold()
    scale = symbol(model.fitting.scale)
    per_scale = sympy.factor_terms(r0**2 / scale)
    if per_scale.has(scale) and sympy.simplify(per_scale.diff(scale)) != 0:
        raise UserError(f"{model.name}: fitting.scale: R0 squared is not proportional to {scale.name!r}.")
    pressure = "@pressure"
    inputs = {name: symbol(slope_name(name)) for name in model.inputs}
    derivatives, tallies = coupled.equations.derivatives | coupled.drivers | inputs, coupled.tallies(flows)
    return "".join(
        [
            solver_source(derivatives, tallies, scheduled=[GROWTH, SCALE_GROWTH, *map(slope_name, inputs)]),
            newton_source(_balance(coupled, pressure), [*model.compartments, pressure]),
            formula_source("disease_free", list(state.values())),
            formula_source("r0_squared_per_scale", [per_scale.subs(scale, 1)]),
            formula_source("people_per_unit", [coupled.people(sympy.S.One)]),
            f"USED = {free_names([*derivatives.values(), *tallies.values()], besides=derivatives)!r}\n",
        ]
    )


def with_fitted_recruitment(model: Model) -> Coupled:
    """The coupled model with mosquito births as fitted, so that killing mosquitoes lowers their number."""
    coupled = couple(model)
    if MOSQUITOES not in coupled.births:
        return coupled
    births = coupled.births[MOSQUITOES]
    kept = {symbol(name): symbol(fitted_name(name)) for name in model.parameters if name not in coupled.drivers}
    rate = coupled.equations.flows[births].rate.xreplace(kept)
    return replace(coupled, equations=coupled.equations.with_rates({births: rate}))


def projection_source(model: Model, flows: Sequence[str]) -> str:
    """The source of the module that projects, and gives R0 under changed parameters.

    Every parameter is scheduled, so one kernel serves every scenario.
    """
    coupled = with_fitted_recruitment(model)
    derivatives, tallies = coupled.equations.derivatives | coupled.drivers, coupled.tallies(flows)
    used = free_names([*derivatives.values(), *tallies.values()], besides=derivatives)
    _, r0 = coupled.threshold({fitted_name(name): value for name, value in model.values.items()})
    return (
        solver_source(derivatives, tallies, scheduled=[name for name in used if name in model.parameters])
        + formula_source("r0", [r0])
        + f"RECRUITS = {MOSQUITOES in coupled.births}\n"
    )
