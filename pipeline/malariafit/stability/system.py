"""A model as numerical functions of its state.

A state's first axis has a row for each compartment, or for each stratum of it. Rates have a row for each flow,
or for each stratum of it.
"""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from malariafit.base.errors import UserError
from malariafit.models.declaration import TIME, Model
from malariafit.models.evaluation import Evaluator
from malariafit.models.graph import Graph, Node, needed_for
from malariafit.solvers.arrays import Arrays
from malariafit.stability.algebra import Algebra
from malariafit.stability.work_limit import MOST_CALLS

if TYPE_CHECKING:
    from malariafit.solvers.bdf.engine import Engine

STEADY = 1e-9  # the largest net flow of a steady compartment, over the flows through it
LONG_STEP, SHORT_STEP = 2.0**-200, 2.0**-400  # along the imaginary axis. As powers of 2, they round alike
MOST_FOR_DENSE = 200  # rows


class System:
    def __init__(self, model: Model, most_calls: float = MOST_CALLS) -> None:
        """Build the model's graph and stoichiometry. `most_calls` limits the work of algebra."""
        self.model, self.values, self.names = model, model.values, list(model.compartments)
        self.graph, self.algebra = Graph(model), Algebra(model, most_calls)
        self.evaluator = Evaluator(self.graph, model.values)
        self.infected = np.zeros(self.evaluator.size, bool)
        for name in model.infected:
            self.infected[self.evaluator.rows[name]] = True
        self.depends_on_time = self.graph.names[TIME] in needed_for(self.graph.rates.values())
        self._fluxes = [self.graph.flux(name) for name in model.flows]
        # (rows, rates): 1 where a flow enters, -1 where it leaves. It is sparse for a large model.
        self.stoichiometry: Any = self._stoichiometry()
        count, labels = connected_components(abs(self.stoichiometry) @ abs(self.stoichiometry).T, directed=False)
        self.groups = labels == np.arange(count)[:, None]  # (groups, rows): the members of each set that flows join
        if self.evaluator.size <= MOST_FOR_DENSE or model.symbolic:
            self.stoichiometry = self.stoichiometry.toarray()
        self._engines: list[Engine] = []

    def _stoichiometry(self) -> sparse.csr_array:
        blocks = []
        for flow in self.model.flows.values():
            shape = self.evaluator.shape_of(self.graph.names[str(flow.source or flow.target)])
            columns = np.arange(math.prod(shape))
            block = sparse.csr_array((self.evaluator.size, len(columns)))
            for sign, end in ((-1.0, flow.source), (1.0, flow.target)):
                if not end:
                    continue
                rows = np.r_[self.evaluator.rows[end]].reshape(shape)
                if flow.along and sign > 0:
                    # The last stratum's flux is zero, so it does no harm that it points at the first.
                    rows = np.roll(rows, -1, list(self.graph.sizes).index(flow.along))
                block += sparse.csr_array((np.full(len(columns), sign), (rows.ravel(), columns)), shape=block.shape)
            blocks.append(block)
        return sparse.hstack(blocks, format="csr")

    def at(self, values: dict[str, float]) -> "System":
        """The same system with other values of these parameters."""
        values = self.values | values
        if any(values[name] != self.values[name] for name in self.model.grid_parameters):
            parameters = {
                name: old.model_copy(update={"value": values[name]}) for name, old in self.model.parameters.items()
            }
            return System(self.model.model_copy(update={"parameters": parameters}))
        changed = copy.copy(self)
        changed.values = values
        for name in ("initial", "conserved", "closed", "_flux_function"):
            vars(changed).pop(name, None)
        return changed

    @cached_property
    def closed(self) -> "System":
        """The same system with nothing imported, as R0 is defined."""
        importation = self.model.importation
        return self.at({importation: 0.0}) if importation and self.values[importation] else self

    @property
    def engine(self) -> "Engine":
        """The BDF integrator, which every system on this grid shares."""
        from malariafit.solvers.bdf.engine import Engine  # which loads numba

        if not self._engines:
            self._engines.append(Engine(self.model))
        return self._engines[0]

    @cached_property
    def initial(self) -> np.ndarray:
        state = self.evaluator.initial({TIME: 0.0, **self.values}, 1)[:, 0]
        for name, rows in self.evaluator.rows.items():
            where = f"{self.model.name}: compartments.{name}"
            if not np.isfinite(state[rows]).all():
                raise UserError(f"{where}: has no finite value. Check its parameters.")
            if (lowest := state[rows].min()) < 0:
                raise UserError(f"{where}: starts at {lowest:g}. It must be at least 0.")
        return state

    def check_start(self) -> None:
        """Refuse a rate that has no value at the start, and name the first definition in it that has none."""
        rates = list(self.graph.rates.values())
        at_start = self._function(rates)(self.initial[:, None], {TIME: 0.0})
        for flow, rate, value in zip(self.model.flows, rates, at_start, strict=True):
            if np.isfinite(value).all():
                continue
            parts = needed_for([rate])
            used = [name for name in self.model.definition_order() if self.graph.names[name] in parts]
            values = self._function([self.graph.names[name] for name in used])(self.initial[:, None], {TIME: 0.0})
            faulty = (f"define.{name}" for name, each in zip(used, values, strict=True) if not np.isfinite(each).all())
            raise UserError(
                f"{self.model.name}: {next(faulty, f'flows.{flow}.rate')}: has no finite value at the start. "
                "Look for a division by zero, or a negative root."
            )

    @cached_property
    def conserved(self) -> np.ndarray:
        """For each group, whether its total is constant, as tested at scattered states and times."""
        random = np.random.default_rng(0)
        sizes = self.groups.T @ (self.groups @ self.initial)
        states = np.where(sizes > 0, sizes, 1)[:, None] * random.lognormal(-1, 2, (len(sizes), 32))
        rates = np.nan_to_num(self.rates(states, random.lognormal(0, 3, 32)))
        crossing = self.groups @ self.stoichiometry
        return (np.abs(crossing @ rates) <= 1e-11 * (np.abs(crossing) @ np.abs(rates))).all(axis=1)

    def _function(self, nodes: list[Node]) -> Callable[..., list[np.ndarray]]:
        return self.evaluator.function(nodes, self.values, changing=[TIME])

    @cached_property
    def _flux_function(self) -> Callable[..., list[np.ndarray]]:
        return self._function(self._fluxes)

    def rates(self, state: np.ndarray, time: float | np.ndarray = 0.0) -> np.ndarray:
        states = state.reshape(len(state), -1)
        rates, row = np.empty((self.stoichiometry.shape[1], states.shape[1]), np.result_type(state, float)), 0
        for flux in self._flux_function(states, {TIME: time}):
            strata = math.prod(flux.shape[:-1])
            rates[row : row + strata] = flux.reshape(strata, -1)
            row += strata
        return rates.reshape(len(rates), *state.shape[1:])

    def slopes(self, state: np.ndarray) -> np.ndarray:
        """Each rate's derivatives, as (rates, rows), by a step along the imaginary axis, which loses no digits.

        A power of an empty compartment has a slope of 0, or none, which is NaN. Two lengths of step tell which.
        """
        with np.errstate(all="ignore"):
            long, short = (
                self.rates(state[:, None] + 1j * step * np.eye(len(state))).imag / step
                for step in (LONG_STEP, SHORT_STEP)
            )
            return np.select(
                [np.abs(short) > 1.5 * np.abs(long), np.abs(long) > 1.5 * np.abs(short)], [np.nan, 0], long
            )

    def jacobian(self, state: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.stoichiometry @ self.slopes(state)

    def is_steady(self, state: np.ndarray, tolerance: float = STEADY, negligible: float = 0.0) -> bool:
        """Whether every row and every group is in balance. `negligible` is a share of the largest rate."""
        rates = self.rates(state)
        if not (np.isfinite(rates).all() and np.isfinite(state).all() and (state >= 0).all()):
            return False
        floor = negligible * np.abs(rates).max()
        return all(
            (np.abs(balances @ rates) <= tolerance * (abs(balances) @ np.abs(rates)) + floor).all()
            for balances in (self.stoichiometry, self.groups @ self.stoichiometry)
        )

    def totals(self, state: np.ndarray) -> Arrays:
        """Each compartment, summed over its strata."""
        return {name: state[rows].sum(axis=0) for name, rows in self.evaluator.rows.items()}

    def observables(self, state: np.ndarray, time: float | np.ndarray = 0.0) -> Arrays:
        states = state.reshape(len(state), -1)
        arrays = self._function(list(self.graph.observables.values()))(states, {TIME: time})
        return {
            name: np.broadcast_to(value.ravel(), states.shape[1]).reshape(state.shape[1:])
            for name, value in zip(self.graph.observables, arrays, strict=True)
        }

    def scatter(self, count: int, random: np.random.Generator, present: np.ndarray | bool = True) -> np.ndarray:
        """Random states over many orders of magnitude, with zeros where not `present`. Conserved totals are kept."""
        shares = present * 10 ** -(random.random((len(self.infected), count)) * random.uniform(0, 8, count))
        totals = (self.groups @ self.initial)[:, None]
        spread = 10 ** (random.normal(size=(len(totals), count)) * random.uniform(0, 6, count))
        totals = np.where(self.conserved[:, None], totals, np.where(totals > 0, totals, 1) * spread)
        sums = self.groups @ shares
        return shares * (self.groups.T @ (totals / np.where(sums > 0, sums, 1)))


def system_of(model: Model, most_calls: float = MOST_CALLS) -> System:
    """The system, once every rate is known to have a value at the start."""
    system = System(model, most_calls)
    system.check_start()
    return system
