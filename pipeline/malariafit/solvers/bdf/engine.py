"""A model's course over time, its equilibrium and its R0, for many walkers at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from malariafit.models.declaration import TIME, Model
from malariafit.models.evaluation import Evaluator
from malariafit.models.graph import Graph, Node, needed_for
from malariafit.solvers.arrays import Arrays, Values
from malariafit.solvers.bdf import stepping
from malariafit.solvers.bdf.balance import ORDER, coefficients
from malariafit.solvers.bdf.blocks import RARE
from malariafit.solvers.bdf.lanes import SLOT_BYTES
from malariafit.solvers.bdf.source import Writer
from malariafit.solvers.native.machine_code import machine_code

# By precision: the length of an endless step, which still keeps closed totals; and the least change above rounding.
ENDLESS, ROUNDING = {"float64": 1e30, "float32": 1e20}, {"float64": 0.0, "float32": 1e-5}
STILL, MOST_SWEEPS = 1e-9, 3000


@dataclass(frozen=True)
class Course:
    """A solve's outputs over time, and its last state.

    The outputs are the observables, each compartment's total, and the flows asked for. A failure is NaN.
    """

    means: Arrays  # (walkers, segments)
    ends: Arrays  # (walkers, 1 + segments): at the start, and at the end of each segment
    state: np.ndarray  # (rows, walkers), at the end


class Arguments(NamedTuple):
    """The arguments that both of `stepping`'s loops begin with. The last axis of an array of values is the walker."""

    kernel: stepping.Kernel
    buffer: np.ndarray
    state: np.ndarray
    parameters: np.ndarray
    schedule: np.ndarray  # (times, scheduled parameters, walkers)
    scheduled: np.ndarray  # their slots in the buffer
    refresh: bool  # whether a step must first work out again what is usually fixed
    infected: np.ndarray  # their rows in the state
    notes: np.ndarray  # room for the loop's own use


def _forever(state: np.ndarray, in_turn: bool) -> np.ndarray:
    return np.array([coefficients(ENDLESS[state.dtype.name], 1, in_turn)])


def _at_once(state: np.ndarray) -> list[float]:
    """The coefficients of a step so short that it only finds the outputs."""
    return coefficients(1 / ENDLESS[state.dtype.name], 1)


class Engine:
    """The BDF integrator of one model.

    `stocks` are the compartments whose totals are outputs. That is all of them by default, and fewer are quicker.
    """

    def __init__(self, model: Model, flows: Sequence[str] = (), stocks: Sequence[str] | None = None) -> None:
        self.model, self.flows, self.stocks, self.graph = model, list(flows), stocks, Graph(model)
        self.evaluator = Evaluator(self.graph, model.values)
        graph = self.graph
        self.outputs: dict[str, Node] = graph.observables | {
            name: graph.across("sum", graph.names[name]) for name in (model.compartments if stocks is None else stocks)
        }
        self.outputs |= {name: graph.across("sum", graph.flux(name)) for name in flows}
        rows = np.arange(self.evaluator.size)
        self._infected = np.concatenate([rows[:0], *(rows[self.evaluator.rows[name]] for name in model.infected)])
        leaves = needed_for([*graph.rates.values(), *self.outputs.values()])
        self.used = {node.detail for node in leaves if node.operation == "parameter"}

    def __reduce__(self) -> tuple:
        """Pickle only what builds the engine, so that another process loads the kernel for itself."""
        return engine_for, (self.model, self.flows, self.stocks)

    @cached_property
    def _kernel(self) -> tuple[Writer, str, np.ndarray, np.ndarray]:
        """The writer, its source, and the slots and values of the grid."""
        writer = Writer(self.graph, self.evaluator.rows, list(self.outputs.values()))
        source = writer.source()
        grid = {
            slot: value
            for node, first in writer.slots.items()
            if node.operation == "grid"
            for slot, value in enumerate(self.evaluator.column(*node.detail), first)
        }
        return writer, source, np.array([*grid], np.intp), np.array([*grid.values()])

    def _arguments(self, state: np.ndarray, values: Values, schedule: Values) -> Arguments:
        """Lay out a solve's arrays for the compiled loops.

        Walkers are padded to whole blocks. The state sets the precision.
        """
        writer, source, grid_slots, grid = self._kernel
        lanes = SLOT_BYTES // state.itemsize
        code = machine_code(source, state.dtype.name, lanes)
        kernel = stepping.Kernel(
            code.address("prepare"), code.address("step"), writer.first_parameter, writer.first_output
        )
        walkers, values = state.shape[1], {TIME: 0.0, **values}
        width = -(-walkers // lanes) * lanes
        empty = partial(np.empty, dtype=state.dtype)
        room = empty((writer.slots_used + 1) * lanes)
        buffer = room[-room.ctypes.data % SLOT_BYTES // room.itemsize :][: len(room) - lanes]
        buffer.reshape(-1, lanes)[grid_slots] = grid[:, None]
        padded, parameters = empty((len(state), width)), empty((len(writer.parameters), width))
        scheduled = empty((max((np.shape(row)[-1] for row in schedule.values()), default=1), len(schedule), width))
        padded[:, :walkers] = state
        for row, name in enumerate(writer.parameters):
            parameters[row, :walkers] = np.nan if name in schedule else values[name]
        for row, course in enumerate(schedule.values()):
            scheduled[:, row, :walkers] = np.atleast_2d(course).T
        for array in (padded, parameters, scheduled) if walkers < width else ():
            array[..., walkers:] = array[..., :1]
        slots = np.array([writer.first_parameter + writer.parameters.index(name) for name in schedule], np.intp)
        refresh = any(name not in self.graph.scheduled for name in schedule)
        notes = empty((3, lanes))
        return Arguments(kernel, buffer, padded, parameters, scheduled, slots, refresh, self._infected, notes)

    def _advance(
        self,
        state: np.ndarray,
        values: Values,
        steps: np.ndarray,
        segments: np.ndarray,
        schedule: Values,
        tolerance: float = 0.0,
    ) -> tuple[Arrays, Arrays, np.ndarray]:
        """Take the steps, and give each output's sums and ends by segment, and the last state."""
        arguments, walkers = self._arguments(state, values, schedule), state.shape[1]
        sums, ends = np.zeros((2, segments.max() + 1, len(self.outputs), arguments.state.shape[1]), state.dtype)
        stepping.advance(*arguments, steps.astype(state.dtype), segments, tolerance, sums, ends)
        by_name = [{name: part[:, row, :walkers].T for row, name in enumerate(self.outputs)} for part in (sums, ends)]
        return by_name[0], by_name[1], arguments.state[:, :walkers]

    def solve(self, state: np.ndarray, values: Values, step: float, counts: np.ndarray, schedule: Values) -> Course:
        """Take `counts` equal steps in each segment.

        `schedule` gives parameters at the start and after each step, as (times,) or (walkers, times).
        """
        segments = np.repeat(np.arange(len(counts) + 1), [1, *counts])
        steps = [_at_once(state), *(coefficients(step, order + 1) for order in range(ORDER))]
        sums, ends, last = self._advance(state, values, np.array(steps), segments, schedule)
        return Course({name: part[:, 1:] / counts for name, part in sums.items()}, ends, last)

    def path(self, state: np.ndarray, values: Values, step: float, schedule: Values) -> tuple[np.ndarray, np.ndarray]:
        """Solve from an equilibrium, and give the outputs at each time of the schedule, and the last state.

        The outputs are (times, outputs, walkers).

        An equilibrium is its own past, so even the first step is of the full order.
        """
        arguments, walkers = self._arguments(state, values, schedule), state.shape[1]
        times, _, width = arguments.schedule.shape
        steps = np.array([_at_once(state), coefficients(step, ORDER)], state.dtype)
        outputs = np.empty((times, len(self.outputs), width), state.dtype)
        stepping.advance(*arguments, steps, np.arange(times), 0.0, outputs[:0], outputs)
        return outputs[..., :walkers], arguments.state[:, :walkers]

    def settle(self, state: np.ndarray, values: Values, tolerance: float = STILL) -> tuple[Arrays, np.ndarray]:
        """The outputs and the state of the equilibrium that endless steps lead to from `state`."""
        tolerance = max(tolerance, ROUNDING[state.dtype.name])
        steps, segments = _forever(state, in_turn=True), np.zeros(MOST_SWEEPS, np.intp)
        _, ends, last = self._advance(state, values, steps, segments, {}, tolerance)
        return {name: part[:, 0] for name, part in ends.items()}, last

    def initial(self, values: Values) -> np.ndarray:
        walkers = max((np.size(value) for value in values.values() if not isinstance(value, float)), default=1)
        return self.evaluator.initial({TIME: 0.0, **values}, walkers)

    def thinned(self, state: np.ndarray, share: Any) -> np.ndarray:
        """The state with this share of its infected. The rest go back to where their infection comes from."""
        rows, state = self.evaluator.rows, state.copy()
        for name, origin in self.origins.items():
            if origin:
                state[rows[origin]] += state[rows[name]] * (1 - np.minimum(share, 1))
            state[rows[name]] *= share
        return state

    @cached_property
    def origins(self) -> dict[str, str | None]:
        """For each infected compartment, the uninfected one that its infections come from."""
        infected, origins = self.model.infected, dict.fromkeys(self.model.infected)
        for flow in list(self.model.flows.values()) * len(infected):
            if flow.target in infected and flow.source and not origins[flow.target]:
                origins[flow.target] = origins[flow.source] if flow.source in infected else flow.source
        return origins

    def without_importation(self, values: Values) -> Values:
        return {**values, self.model.importation: 0.0} if self.model.importation else values

    def r0(self, values: Values, schedule: Values | None = None) -> np.ndarray:
        """R0, as (walkers, times).

        It is the growth of rare infection in a generation, which tends to the spectral radius of F V⁻¹.

        Growth is taken over two generations, since hosts and vectors take turns. NaN where it never settles.
        `schedule` is as in `solve`; without one there is a single time.
        """
        schedule = {name: course for name, course in (schedule or {}).items() if name != self.model.importation}
        starts = {name: np.atleast_2d(course)[:, 0] for name, course in schedule.items()}
        values = self.without_importation({**values, **starts})
        infected = self._infected
        state = self.thinned(self.initial(values), 0.0)
        state[infected] = RARE / len(infected)
        arguments = self._arguments(state, values, schedule)
        growth = np.empty((len(arguments.schedule), arguments.state.shape[1]))
        stepping.generations(*arguments, _forever(state, in_turn=False), growth)
        with np.errstate(invalid="ignore"):
            return np.sqrt(growth[:, : state.shape[1]].T)


_ENGINES: dict[str, Engine] = {}


def engine_for(model: Model, flows: Sequence[str] = (), stocks: Sequence[str] | None = None) -> Engine:
    """The model's engine, built once in each process. Every task that a worker gets would otherwise build its own."""
    key = model.model_dump_json() + repr((list(flows), stocks))
    if key not in _ENGINES:
        if len(_ENGINES) >= 16:
            _ENGINES.clear()
        _ENGINES[key] = Engine(model, flows, stocks)
    return _ENGINES[key]
