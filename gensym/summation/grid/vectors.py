"""Explicit vectors of doubles, for loops too short for LLVM to vectorise by itself.

A vector is a few parts of eight doubles. A tuple, `parts`, gives their number, since a tuple's
length is known at compile time. With the compiler off, a vector is a NumPy array.
"""

from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from gensym.support.jit import intrinsic

LANES = 8
_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_PART = ir.VectorType(_DOUBLE, LANES)


class _Vector(types.Type):
    def __init__(self, count: int) -> None:
        super().__init__(name=f"gensym.Vector({count})")
        self.count = count


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, ir.ArrayType(_PART, vector.count))


@intrinsic(plain=lambda parts, array, index: array.flat[index : index + LANES * len(parts)])
def load(typing_context: Any, parts: Any, array: Any, index: Any) -> Any:
    """The doubles from a flat index into a contiguous array, unchecked."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[1]).data
        first = builder.bitcast(builder.gep(data, [arguments[2]]), _PART.as_pointer())
        places = (builder.gep(first, [_INDEX(part)]) for part in range(len(parts)))
        return _joined(builder, (builder.load(place, align=8, typ=_PART) for place in places))

    return _Vector(len(parts))(parts, array, types.intp), build


@intrinsic(plain=lambda parts, number: np.full(LANES * len(parts), number))
def splat(typing_context: Any, parts: Any, number: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_PART(ir.Undefined), arguments[1], _INDEX(0))
        part = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))
        return _joined(builder, [part] * len(parts))

    return _Vector(len(parts))(parts, types.float64), build


@intrinsic(plain=lambda a, b, c: a * b + c)
def multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_PART, [_PART] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.v8f64")
        triples = zip(*(cgutils.unpack_tuple(builder, vector) for vector in arguments), strict=True)
        return _joined(builder, (builder.call(fused, triple) for triple in triples))

    return a(a, a, a), build


@intrinsic(plain=np.sum)
def total(typing_context: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_DOUBLE, [_DOUBLE, _PART])
        add = cgutils.get_or_insert_function(builder.module, kind, "llvm.vector.reduce.fadd.v8f64")
        part = reduce(builder.fadd, cgutils.unpack_tuple(builder, arguments[0]))
        return builder.call(add, [_DOUBLE(0), part], fastmath=["reassoc"])

    return types.float64(vector), build


def _joined(builder: Any, parts: Iterable[Any]) -> Any:
    return cgutils.pack_array(builder, list(parts))
