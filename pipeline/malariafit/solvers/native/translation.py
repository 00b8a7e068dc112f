"""A translator from generated kernels, written in a small part of Python, to LLVM's instructions.

A kernel is a function of assignments, loops over a `range`, and arithmetic. A value is a whole number, or a vector with
a real number in each lane. Each argument is marked `int`, `float` or `array`. An array is read as vectors, by
`load(array, slot)` and `store(array, slot, value)`, or as `array[index]`, which puts one number in every lane.
Nothing checks an array's bounds.
"""

import ast
import functools
import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from malariafit.solvers.native import vector_math

WHOLE = ir.IntType(64)
REALS = {"float32": ir.FloatType(), "float64": ir.DoubleType()}
ON_WHOLES = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul"}
ON_REALS = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
MOST_MULTIPLIED = 16  # the largest whole power that is taken as a product


def _builtin(name: str) -> Callable[..., ir.Value]:
    return lambda builder, *parts: vector_math.builtin(builder, name, *parts)


FUNCTIONS: dict[str, Callable[..., ir.Value]] = {
    **{name: getattr(vector_math, name) for name in ("exp", "log", "power", "x_over_expm1")},
    **{name: _builtin(name) for name in ("sqrt", "sin", "cos")},
    **{f"math.{name}": _builtin(name) for name in ("exp", "log", "sqrt", "sin", "cos", "copysign")},
    "min": vector_math.minimum,
    "max": vector_math.maximum,
    "abs": _builtin("fabs"),
    "fused": _builtin("fmuladd"),
}


class FunctionTranslator:
    """Adds one function to a module. Each variable is a place in memory, which LLVM then turns into a register."""

    def __init__(self, module: ir.Module, definition: ast.FunctionDef, vector: ir.VectorType) -> None:
        self.vector = vector
        kinds = {"int": WHOLE, "float": vector.element, "array": vector.element.as_pointer()}
        declared = {each.arg: ast.unparse(each.annotation) for each in definition.args.args if each.annotation}
        signature = ir.FunctionType(ir.VoidType(), [kinds[kind] for kind in declared.values()])
        function = ir.Function(module, signature, definition.name)
        self.entry, self.builder = (ir.IRBuilder(function.append_basic_block()) for _ in range(2))
        self.variables: dict[str, ir.Value] = {}
        for (name, kind), argument in zip(declared.items(), function.args, strict=True):
            if kind == "array":
                argument.add_attribute("noalias")
            self._assign(name, self._in_every_lane(argument) if kind == "float" else argument)
        self._statements(definition.body)
        self.builder.ret_void()
        self.entry.branch(function.blocks[1])

    def _assign(self, name: str, value: ir.Value) -> None:
        if name not in self.variables:
            self.variables[name] = self.entry.alloca(value.type)
        self.builder.store(value, self.variables[name])

    def _statements(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            match statement:
                case ast.Assign([ast.Name(name)], value):
                    self._assign(name, self._real(value))
                case ast.For(ast.Name(name), ast.Call(ast.Name("range"), ends), body):
                    self._loop(name, [self._value(end) for end in ends], body)
                case ast.Expr(ast.Call(ast.Name("store"), [array, slot, value])):
                    self.builder.store(self._real(value), self._slot(array, slot), align=4)
                case ast.Pass():
                    pass
                case _:
                    raise ValueError(f"a kernel cannot hold {ast.unparse(statement)}")

    def _loop(self, counter: str, ends: list[ir.Value], body: list[ast.stmt]) -> None:
        builder, (first, stop) = self.builder, [WHOLE(0), *ends][-2:]
        test, inside, after = (builder.append_basic_block() for _ in range(3))
        self._assign(counter, first)
        builder.branch(test)
        builder.position_at_end(test)
        count = builder.load(self.variables[counter])
        builder.cbranch(builder.icmp_signed("<", count, stop), inside, after)
        builder.position_at_end(inside)
        self._statements(body)
        self._assign(counter, builder.add(count, WHOLE(1)))
        builder.branch(test)
        builder.position_at_end(after)

    def _slot(self, array: ast.expr, slot: ast.expr) -> ir.Value:
        vectors = self.builder.bitcast(self._value(array), self.vector.as_pointer())
        return self.builder.gep(vectors, [self._value(slot)], inbounds=True)

    def _in_every_lane(self, number: ir.Value) -> ir.Value:
        first = self.builder.insert_element(self.vector(None), number, WHOLE(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), self.vector.count)(None))

    def _constant(self, number: float) -> ir.Constant:
        return self.vector([float(number)] * self.vector.count)

    def _as_real(self, value: ir.Value) -> ir.Value:
        if value.type != WHOLE:
            return value
        if isinstance(value, ir.Constant):
            return self._constant(value.constant)
        return self._in_every_lane(self.builder.sitofp(value, self.vector.element))

    def _real(self, node: ast.expr) -> ir.Value:
        return self._as_real(self._value(node))

    def _value(self, node: ast.expr) -> ir.Value:
        builder = self.builder
        match node:
            case ast.Constant(None):  # SymPy's word for a value that no condition gives
                return self._constant(math.nan)
            case ast.Constant(bool(truth)):
                return ir.VectorType(ir.IntType(1), self.vector.count)([truth] * self.vector.count)
            case ast.Constant(int(number)):
                return WHOLE(number)
            case ast.Constant(float(real)):
                return self._constant(real)
            case ast.Attribute(ast.Name("math"), name):
                return self._constant(getattr(math, name))
            case ast.Call(ast.Name("float"), [ast.Constant(str(word))]):
                return self._constant(float(word))
            case ast.Name(name):
                return builder.load(self.variables[name])
            case ast.Subscript(array, index):
                return self._in_every_lane(builder.load(builder.gep(self._value(array), [self._value(index)])))
            case ast.Call(ast.Name("load"), [array, slot]):
                return builder.load(self._slot(array, slot), align=4)
            case ast.Call(function, arguments) if ast.unparse(function) in FUNCTIONS:
                return FUNCTIONS[ast.unparse(function)](builder, *map(self._real, arguments))
            case ast.UnaryOp(ast.USub(), operand):
                value = self._value(operand)
                return builder.neg(value) if value.type == WHOLE else builder.fneg(value)
            case ast.UnaryOp(ast.Not(), operand):
                return builder.not_(self._value(operand))
            case ast.BinOp(base, ast.Pow(), exponent):
                return self._power(self._real(base), exponent)
            case ast.BinOp(left, operator, right):
                return self._arithmetic(type(operator), self._value(left), self._value(right))
            case ast.Compare(left, [comparison], [right]):
                return self._compared(COMPARISONS[type(comparison)], self._value(left), self._value(right))
            case ast.BoolOp(joint, parts):
                join = builder.and_ if isinstance(joint, ast.And) else builder.or_
                return functools.reduce(join, map(self._value, parts))
            case ast.IfExp(test, chosen, otherwise):  # both are worked out
                return builder.select(self._value(test), self._real(chosen), self._real(otherwise))
        raise ValueError(f"a kernel cannot hold {ast.unparse(node)}")

    def _arithmetic(self, operator: Any, left: ir.Value, right: ir.Value) -> ir.Value:
        if left.type == right.type == WHOLE and operator in ON_WHOLES:
            return getattr(self.builder, ON_WHOLES[operator])(left, right, flags=["nsw"])
        return getattr(self.builder, ON_REALS[operator])(self._as_real(left), self._as_real(right))

    def _compared(self, comparison: str, left: ir.Value, right: ir.Value) -> ir.Value:
        if left.type == right.type == WHOLE:
            return self.builder.icmp_signed(comparison, left, right)
        compare = self.builder.fcmp_unordered if comparison == "!=" else self.builder.fcmp_ordered  # as NaN compares
        return compare(comparison, self._as_real(left), self._as_real(right))

    def _power(self, base: ir.Value, exponent: ast.expr) -> ir.Value:
        try:
            number = ast.literal_eval(exponent)
        except ValueError:
            number = None
        if not number or number not in range(-MOST_MULTIPLIED, MOST_MULTIPLIED + 1):
            return vector_math.builtin(self.builder, "pow", base, self._real(exponent))
        product = functools.reduce(self.builder.fmul, [base] * abs(int(number)))
        return product if number > 0 else self.builder.fdiv(self._constant(1), product)


def translated(source: str, precision: str, lanes: int) -> str:
    """The text of an LLVM module that has each of the source's functions."""
    module, vector = ir.Module(), ir.VectorType(REALS[precision], lanes)
    for definition in ast.parse(source).body:
        assert isinstance(definition, ast.FunctionDef)
        FunctionTranslator(module, definition, vector)
    return str(module)
