"""Arithmetic that writes LLVM's vector instructions, so that a formula reads as one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from llvmlite import ir

DOUBLE, INTEGER = ir.DoubleType(), ir.IntType(64)


@lru_cache(maxsize=4096)
def _repeated(text: str, width: int) -> ir.Constant:
    """The number comes as text, since as keys of a cache 0.0 and -0.0 would be one."""
    return ir.Constant(ir.VectorType(DOUBLE, width), [float(text)] * width)


def declared(module: ir.Module, name: str, kind: ir.Type, n_arguments: int) -> ir.Function:
    """Find or declare a function whose arguments and result are of one type."""
    signature = ir.FunctionType(kind, [kind] * n_arguments)
    return module.globals.get(name) or ir.Function(module, signature, name)


@dataclass(frozen=True)
class Mask:
    """The result of a comparison, for each entry."""

    builder: ir.IRBuilder
    value: ir.Value

    def __and__(self, other: "Mask") -> "Mask":
        return Mask(self.builder, self.builder.and_(self.value, other.value))

    def __or__(self, other: "Mask") -> "Mask":
        return Mask(self.builder, self.builder.or_(self.value, other.value))

    def __invert__(self) -> "Mask":
        return Mask(self.builder, self.builder.not_(self.value))

    def choose(self, if_true: "Vector | float", if_false: "Vector | float") -> "Vector":
        width = self.value.type.count
        both = (Vector.of(self.builder, each, width).value for each in (if_true, if_false))
        return Vector(self.builder, self.builder.select(self.value, *both))

    def unless_all(self, value: float, otherwise: Callable[[], "Vector"]) -> "Vector":
        """Skip some work if every entry is true. For those entries it must give ``value`` too."""
        builder, bits = self.builder, ir.IntType(self.value.type.count)
        before = builder.block
        with builder.if_then(
            builder.icmp_unsigned("!=", builder.bitcast(self.value, bits), bits(-1))
        ):
            worked_out, worked_in = otherwise(), builder.block
        result = builder.phi(worked_out.value.type)
        result.add_incoming(worked_out.like(value).value, before)
        result.add_incoming(worked_out.value, worked_in)
        return Vector(builder, result)


def _arithmetic(instruction: str, swapped: bool = False) -> Callable[["Vector", Any], "Vector"]:
    def write(self: "Vector", other: Any) -> "Vector":
        pair = [self.value, self.like(other).value]
        if swapped:
            pair.reverse()
        # A product and a sum may become one instruction. Nothing else is reordered.
        return Vector(self.builder, getattr(self.builder, instruction)(*pair, flags=["contract"]))

    return write


def _comparison(operator: str) -> Callable[["Vector", Any], Mask]:
    def write(self: "Vector", other: Any) -> Mask:
        found = self.builder.fcmp_ordered(operator, self.value, self.like(other).value)
        return Mask(self.builder, found)

    return write


@dataclass(frozen=True)
class Vector:
    """Some doubles side by side."""

    builder: ir.IRBuilder
    value: ir.Value

    __add__ = __radd__ = _arithmetic("fadd")
    __mul__ = __rmul__ = _arithmetic("fmul")
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", swapped=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", swapped=True)
    __lt__, __le__, __gt__, __ge__, equals = map(_comparison, ("<", "<=", ">", ">=", "=="))

    @classmethod
    def of(cls, builder: ir.IRBuilder, given: "Vector | Mask | float", width: int) -> "Vector":
        """Repeat a number, or make ones and zeros of a mask."""
        if isinstance(given, Mask):
            return given.choose(1.0, 0.0)
        if isinstance(given, Vector):
            return given
        return cls(builder, _repeated(repr(float(given)), width))

    @classmethod
    def joined(cls, builder: ir.IRBuilder, entries: list[ir.Value]) -> "Vector":
        value = ir.Constant(ir.VectorType(DOUBLE, len(entries)), ir.Undefined)
        for place, entry in enumerate(entries):
            value = builder.insert_element(value, entry, INTEGER(place))
        return cls(builder, value)

    @property
    def width(self) -> int:
        return self.value.type.count

    def like(self, given: "Vector | Mask | float") -> "Vector":
        return Vector.of(self.builder, given, self.width)

    def entries(self) -> list[ir.Value]:
        return [self.builder.extract_element(self.value, INTEGER(k)) for k in range(self.width)]

    def __neg__(self) -> "Vector":
        return Vector(self.builder, self.builder.fneg(self.value))

    def __abs__(self) -> "Vector":
        return self.intrinsic("fabs")

    def clipped(self, low: float, high: float) -> "Vector":
        """Keep within two numbers. A NaN stays one."""
        raised = (self < low).choose(low, self)
        return (raised > high).choose(high, raised)

    def intrinsic(self, name: str, *others: "Vector | float") -> "Vector":
        """Apply one of LLVM's own functions."""
        arguments = [self.value, *(self.like(each).value for each in others)]
        full_name = f"llvm.{name}.v{self.width}f64"
        function = declared(self.builder.module, full_name, self.value.type, len(arguments))
        return Vector(self.builder, self.builder.call(function, arguments))

    def from_c_library(self, name: str, *others: "Vector") -> "Vector":
        """Apply a function of the C library to one entry after another."""
        function = declared(self.builder.module, name, DOUBLE, 1 + len(others))
        rows = zip(*(each.entries() for each in (self, *others)), strict=True)
        return Vector.joined(self.builder, [self.builder.call(function, row) for row in rows])

    def with_bits(self, instruction: str, other: "Vector | int") -> "Vector":
        """Apply an instruction for integers to the doubles' bits."""
        builder, integers = self.builder, ir.VectorType(INTEGER, self.width)
        second = (
            builder.bitcast(other.value, integers)
            if isinstance(other, Vector)
            else ir.Constant(integers, [other] * self.width)
        )
        result = getattr(builder, instruction)(builder.bitcast(self.value, integers), second)
        return Vector(builder, builder.bitcast(result, self.value.type))
