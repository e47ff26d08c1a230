"""Numba's type for `WIDTH` numbers side by side, as an LLVM vector, and its operators.

Lanes hold bool, int32, uint64 or float32. An operator works in the last of these that any operand
has, and a scalar stands for itself in every lane.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


BOOLS, INTS = Lanes(types.boolean), Lanes(types.int32)
WORDS, FLOATS = Lanes(types.uint64), Lanes(types.float32)


def constant(value: Any, element: Any = cgutils.int32_t) -> Any:
    """One value in every lane, or one for each."""
    values = value if isinstance(value, range) else [value] * WIDTH
    return ir.Constant(ir.VectorType(element, WIDTH), list(values))


def widest(*kinds: Any) -> Lanes:
    """The lanes in which these scalar, lane and array types meet."""
    dtypes = [types.unliteral(getattr(kind, "dtype", kind)) for kind in kinds]
    if any(isinstance(dtype, types.Float) for dtype in dtypes):
        return FLOATS
    return WORDS if types.uint64 in dtypes else BOOLS if set(dtypes) == {types.boolean} else INTS


def call(builder: Any, name: str, returns: Any, *values: Any) -> Any:
    """Call one of LLVM's intrinsics."""
    kind = ir.FunctionType(returns, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def suffix(vector: Any) -> str:
    """How an intrinsic's name tells a vector type."""
    return f"v{vector.count}{vector.element.intrinsic_name}"


def spread(builder: Any, scalar: Any) -> Any:
    blank = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    first = builder.insert_element(blank, scalar, cgutils.int32_t(0))
    return builder.shuffle_vector(first, blank, constant(0))


def convert(context: Any, builder: Any, value: Any, old: Any, new: Lanes) -> Any:
    if not isinstance(old, Lanes):
        return spread(builder, context.cast(builder, value, old, new.dtype))
    if old == new:
        return value
    if new == FLOATS:
        cast = builder.sitofp if old == INTS else builder.uitofp
    elif old == FLOATS:
        cast = builder.fptosi
    else:
        cast = {BOOLS: builder.zext, INTS: builder.sext, WORDS: builder.trunc}[old]
    return cast(value, context.get_value_type(new))


def on_lanes(function: Any, returns: Callable[..., Any]) -> Callable[[Any], Any]:
    """Decorates `emit(context, builder, types, values)`: `function` where an argument is lanes."""

    def typer(*kinds: Any) -> Any:
        return returns(*kinds) if any(isinstance(kind, Lanes) for kind in kinds) else None

    def register(emit: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(context, builder, signature.args, values)

        # Numba matches a call to the names of a typer's arguments.
        typers = (lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c))
        count = returns.__code__.co_argcount
        type_callable(function)(lambda context: typers[count - 1])
        for place in range(count):  # that of the first lanes
            before = [types.Number, types.Boolean, types.Array] if place else [None]
            for kind in before:
                start = [kind, types.Number][:place]
                lower_builtin(function, *start, Lanes, *[types.Any] * (count - 1 - place))(lower)

        return emit

    return register


def _arithmetic(function: Any, signed: str, unsigned: str, real: str) -> None:
    """Each name is an instruction, a comparison or an intrinsic."""
    compares = not signed[0].isalpha()

    @on_lanes(function, lambda a, b: BOOLS if compares else widest(a, b))
    def emit(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
        kind = widest(*kinds)
        a, b = (convert(context, builder, *one, kind) for one in zip(values, kinds, strict=True))
        name = real if kind == FLOATS else signed if kind == INTS else unsigned
        if compares and kind == FLOATS:
            return (builder.fcmp_unordered if name == "!=" else builder.fcmp_ordered)(name, a, b)
        if compares:
            return (builder.icmp_signed if kind == INTS else builder.icmp_unsigned)(name, a, b)
        if name.startswith("llvm."):
            return call(builder, f"{name}.{suffix(a.type)}", a.type, a, b)
        return getattr(builder, name)(a, b)


for _name, _ways in {
    "add": ("add", "add", "fadd"),
    "sub": ("sub", "sub", "fsub"),
    "mul": ("mul", "mul", "fmul"),
    "truediv": ("none", "none", "fdiv"),
    "and_": ("and_", "and_", "none"),
    "or_": ("or_", "or_", "none"),
    "xor": ("xor", "xor", "none"),
    "lshift": ("shl", "shl", "none"),
    "rshift": ("ashr", "lshr", "none"),
}.items():
    _arithmetic(getattr(operator, _name), *_ways)
    _arithmetic(getattr(operator, f"i{_name.rstrip('_')}"), *_ways)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _arithmetic(getattr(operator, _name), _sign, _sign, _sign)
_arithmetic(max, "llvm.smax", "llvm.umax", "llvm.maxnum")
_arithmetic(min, "llvm.smin", "llvm.umin", "llvm.minnum")
_arithmetic(math.copysign, "none", "none", "llvm.copysign")


def _of_floats(function: Any, name: str) -> None:
    @on_lanes(function, lambda x: FLOATS if x == FLOATS else None)
    def emit(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
        return call(builder, f"llvm.{name}.{suffix(values[0].type)}", values[0].type, *values)


for _function, _name in {abs: "fabs", math.sqrt: "sqrt", math.cos: "cos", math.sin: "sin"}.items():
    _of_floats(_function, _name)


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """0 to `WIDTH - 1`."""
    return INTS(), lambda *_: constant(range(WIDTH))
