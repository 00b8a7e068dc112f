"""A model as an SBML document, written by python-libsbml, which is an optional extra."""

import html
import math
from collections.abc import Mapping, Sequence
from typing import Any

import libsbml
import numpy as np

from malariafit.models.declaration import TIME, Model
from malariafit.models.time_course import TimeCourse
from malariafit.models.unrolled import Operation, Quantity, Term, Transition, Unrolled, applied, identifiers_in

LEVEL, VERSION = 3, 2  # the first with min and max
SECONDS_IN_A_DAY = 86_400
NODE_TYPES = {
    TIME: libsbml.AST_NAME_TIME,
    "add": libsbml.AST_PLUS,
    "subtract": libsbml.AST_MINUS,
    "multiply": libsbml.AST_TIMES,
    "divide": libsbml.AST_DIVIDE,
    "power": libsbml.AST_FUNCTION_POWER,
    "exp": libsbml.AST_FUNCTION_EXP,
    "log": libsbml.AST_FUNCTION_LN,
    "sin": libsbml.AST_FUNCTION_SIN,
    "cos": libsbml.AST_FUNCTION_COS,
    "min": libsbml.AST_FUNCTION_MIN,
    "max": libsbml.AST_FUNCTION_MAX,
    "below": libsbml.AST_RELATIONAL_LT,
    "piecewise": libsbml.AST_FUNCTION_PIECEWISE,  # a value and its condition, again and again, and then a last value
}
# The functions that MathML lacks. The series takes over where the quotient would be 0/0.
FUNCTIONS = {
    "sqrt": "lambda(x, x^0.5)",
    "x_over_expm1": "lambda(x, piecewise(1 - x/2 + x^2/12 - x^4/720, x^2 < 1e-4, x / (exp(x) - 1)))",
}


def _over_time(course: TimeCourse) -> Term:
    times, values, now = course.times.tolist(), course.values.tolist(), Operation(TIME)
    pieces: list[Term] = []
    for start, end, first, last in zip(times, times[1:], values, values[1:], strict=False):
        elapsed, value = applied("subtract", now, start), first
        if course.between == "linear":
            value = applied("add", first, applied("multiply", (last - first) / (end - start), elapsed))
        elif course.between == "geometric":
            exponent = applied("multiply", math.log(last / first) / (end - start), elapsed)
            value = applied("multiply", first, applied("exp", exponent))
        pieces += [value, Operation("below", (now, end))]
    return Operation("piecewise", (*pieces, values[-1]))


class _Writer:
    def __init__(self, unrolled: Unrolled) -> None:
        self.unrolled, self.document = unrolled, libsbml.SBMLDocument(LEVEL, VERSION)
        self.model = self.document.createModel()
        self.model.setId(unrolled.unused_identifier("fitted_model"))
        self._count_time_in_days()
        self._functions: dict[str, str] = {}
        self._place = self.model.createCompartment()
        self._place.setId(unrolled.unused_identifier("place"))
        self._place.setSize(1)
        self._place.setConstant(True)

    def _count_time_in_days(self) -> None:
        definition = self.model.createUnitDefinition()
        definition.setId("day")
        unit = definition.createUnit()
        unit.initDefaults()
        unit.setKind(libsbml.UNIT_KIND_SECOND)
        unit.setMultiplier(SECONDS_IN_A_DAY)
        self.model.setTimeUnits("day")

    def _function(self, name: str) -> str:
        if name not in self._functions:
            self._functions[name] = self.unrolled.unused_identifier(f"function_{name}")
            definition = self.model.createFunctionDefinition()
            definition.setId(self._functions[name])
            definition.setMath(libsbml.parseL3Formula(FUNCTIONS[name]))
        return self._functions[name]

    def _math(self, term: Term) -> Any:
        """Built node by node, since a parser would take a parameter named `pi` or `time` for its own."""
        if isinstance(term, str):
            node = libsbml.ASTNode(libsbml.AST_NAME)
            node.setName(term)
        elif isinstance(term, Operation):
            node = libsbml.ASTNode(NODE_TYPES.get(term.name, libsbml.AST_FUNCTION))
            if term.name in FUNCTIONS:
                node.setName(self._function(term.name))
            for part in term.parts:
                node.addChild(self._math(part))
        else:
            node = libsbml.ASTNode(libsbml.AST_REAL)
            node.setValue(float(term))
        return node

    def add_state(self, identifier: str, state: Quantity) -> None:
        species = self.model.createSpecies()
        species.setId(identifier)
        species.setName(state.meaning)
        species.setCompartment(self._place.getId())
        species.setInitialAmount(state.term)
        species.setHasOnlySubstanceUnits(True)
        species.setBoundaryCondition(False)
        species.setConstant(False)

    def add_parameter(self, identifier: str, quantity: Quantity) -> None:
        """A number is a constant. Anything else is an assignment rule, so it follows a change to the constants."""
        parameter = self.model.createParameter()
        parameter.setId(identifier)
        parameter.setName(quantity.meaning)
        parameter.setConstant(isinstance(quantity.term, float))
        if isinstance(quantity.term, float):
            parameter.setValue(quantity.term)
        else:
            rule = self.model.createAssignmentRule()
            rule.setVariable(identifier)
            rule.setMath(self._math(quantity.term))

    def add_transition(self, identifier: str, transition: Transition) -> None:
        reaction = self.model.createReaction()
        reaction.setId(identifier)
        reaction.setReversible(False)
        ends = (transition.source, reaction.createReactant), (transition.target, reaction.createProduct)
        for state, create in ends:
            if state:
                reference = create()
                reference.setSpecies(state)
                reference.setStoichiometry(1)
                reference.setConstant(True)
        others = identifiers_in(transition.rate) - {transition.source, transition.target}
        for state in sorted(others & self.unrolled.states.keys()):
            reaction.createModifier().setSpecies(state)
        reaction.createKineticLaw().setMath(self._math(transition.rate))


def sbml_bytes(
    model: Model, start: np.ndarray, courses: Mapping[str, TimeCourse], title: str, notes: Sequence[str]
) -> bytes:
    """The model, whose time is in days, from the state `start`. `courses` replace those parameters' values."""
    unrolled = Unrolled(model, start)
    writer = _Writer(unrolled)
    writer.model.setName(title)
    paragraphs = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
    writer.model.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>')
    changing = {
        unrolled.parameter_identifiers[name]: Quantity(model.parameters[name].meaning, _over_time(course))
        for name, course in courses.items()
    }
    for identifier, state in unrolled.states.items():
        writer.add_state(identifier, state)
    for identifier, quantity in (unrolled.parameters | changing | unrolled.formulas).items():
        writer.add_parameter(identifier, quantity)
    for identifier, transition in unrolled.transitions.items():
        writer.add_transition(identifier, transition)
    return libsbml.writeSBMLToString(writer.document).encode()
