"""A model that is solved by loops over strata, as numerical functions. A state has a row for each stratum."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from malariafit.base.errors import UserError
from malariafit.dynamics.stratified.engine import Engine, Values
from malariafit.models.declaration import TIME, Model
from malariafit.models.graph import Node

STEADY = 1e-7  # the largest net flow of a steady stratum, over the flows through it
IMAGINARY, STEEPEST = 1e-60, 1e15


class StratifiedSystem:
    def __init__(self, model: Model) -> None:
        self.model, self.values, self.engine = model, model.values, Engine(model)
        self.evaluator = self.engine.evaluator
        self.infected = np.zeros(self.evaluator.size, bool)
        for name in model.infected:
            self.infected[self.evaluator.rows[name]] = True
        self.initial = self.engine.initial(self.values)[:, 0]
        self._check_start()

    def _check_start(self) -> None:
        for name, rows in self.evaluator.rows.items():
            if not 0 <= (lowest := self.initial[rows].min()) <= self.initial[rows].max() < math.inf:
                raise UserError(
                    f"{self.model.name}: compartments.{name}: starts at {lowest:g}. It must be finite and at least 0."
                )
        rates = self.engine.graph.rates
        for name, rate in zip(rates, self._function(list(rates.values()))(self.initial[:, None]), strict=True):
            if not np.isfinite(rate).all():
                raise UserError(
                    f"{self.model.name}: flows.{name}.rate: has no finite value at the start. "
                    "Look for a division by zero, or a negative root."
                )

    def _function(self, nodes: list[Node], values: Values | None = None) -> Callable[..., list[np.ndarray]]:
        return self.evaluator.function(nodes, {TIME: 0.0, **(values or self.values)})

    @cached_property
    def _links(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each flow, the rows that it leaves and enters, shaped as its flux. -1 is the outside."""
        graph, links = self.engine.graph, []
        for flow in self.model.flows.values():
            shape = self.evaluator.shape_of(graph.names[str(flow.source or flow.target)])
            source, target = (
                np.r_[self.evaluator.rows[end]].reshape(shape) if end else np.full(shape, -1)
                for end in (flow.source, flow.target)
            )
            # The last stratum's flux is zero, so it does no harm that it points at the first.
            links.append((source, np.roll(target, -1, list(graph.sizes).index(flow.along)) if flow.along else target))
        return links

    def traffic(self, states: np.ndarray, values: Values | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The net flow into each row of (rows, states), and all that passes through it."""
        fluxes = self._function([self.engine.graph.flux(name) for name in self.model.flows], values)(states)
        net, gross = np.zeros((2, len(states) + 1, states.shape[1]), states.dtype)
        for (source, target), flux in zip(self._links, fluxes, strict=True):
            for sign, rows in ((-1, source), (1, target)):
                net[rows] += sign * flux
                gross[rows] += np.abs(flux)
        return net[:-1], gross[:-1].real

    def is_steady(self, state: np.ndarray, values: Values | None = None) -> bool:
        net, gross = self.traffic(state[:, None], values)
        return bool((np.abs(net) <= STEADY * gross + 1e-25 * gross.max()).all() and (state >= 0).all())

    def jacobian(self, state: np.ndarray) -> np.ndarray:
        """By a step along the imaginary axis, which loses no digits. NaN where a rate has no finite slope."""
        with np.errstate(all="ignore"):
            slopes = self.traffic(state[:, None] + 1j * IMAGINARY * np.eye(len(state)))[0].imag / IMAGINARY
        return np.where(np.abs(slopes) < STEEPEST, slopes, np.nan)

    @cached_property
    def groups(self) -> np.ndarray:
        """(groups, rows): the members of each set that flows join."""
        ends = np.hstack([np.reshape(link, (2, -1)) for link in self._links])
        sources, targets = ends[:, (ends >= 0).all(axis=0)]
        links = coo_array((np.ones(len(sources)), (sources, targets)), shape=(self.evaluator.size,) * 2)
        count, labels = connected_components(links, directed=False)
        return labels == np.arange(count)[:, None]

    @cached_property
    def conserved(self) -> np.ndarray:
        """For each group, whether its total is constant, as tested at scattered states."""
        states = (self.initial.mean() or 1) * np.random.default_rng(0).lognormal(-1, 2, (len(self.initial), 8))
        net, gross = map(np.nan_to_num, self.traffic(states))
        return (np.abs(self.groups @ net) <= 1e-12 * (self.groups @ gross)).all(axis=1)

    def outputs(self, state: np.ndarray) -> dict[str, float]:
        """The observables, and each compartment's total."""
        found = self._function(list(self.engine.outputs.values()))(state[:, None])
        return {name: value.item() for name, value in zip(self.engine.outputs, found, strict=True)}

    def r0_at(self, name: str, value: float) -> float:
        """NaN where the model has none."""
        engine = self.engine
        if name in self.model.grid_parameters:
            changed = self.model.parameters[name].model_copy(update={"value": value})
            try:
                engine = Engine(self.model.model_copy(update={"parameters": self.model.parameters | {name: changed}}))
            except UserError:
                return math.nan
        return float(engine.r0(self.values | {name: value})[0, 0])
