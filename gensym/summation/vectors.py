"""Explicit vectors of doubles, for loops too short for LLVM to vectorise by itself.

A tuple, `lanes`, gives a vector's length, since a tuple's length is known at compile time. It is a
multiple of 4. LLVM is given parts of 8 and of 4, and fits them to the machine's registers. With the
compiler off, a vector is a NumPy array. Indices are flat, into contiguous arrays, and unchecked.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import models, register_model

from gensym.support.checks import Array
from gensym.support.jit import intrinsic

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)


def aligned(*shape: int) -> Array:
    """An empty array that starts on a cache line, so that whole vectors straddle none."""
    raw = np.empty(math.prod(shape) + 8)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + len(raw) - 8].reshape(shape)


@cache
def register_lanes() -> int:
    """The length of a vector such that four of them fill half of the machine's registers."""
    features = numba.config.CPU_FEATURES
    features = get_host_cpu_features() if features is None else features
    return 32 if "+avx512f" in features else 8


class _Vector(types.Type):
    def __init__(self, count: int) -> None:
        super().__init__(name=f"gensym.Vector({count})")
        self.count = count


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, ir.LiteralStructType(_parts(vector.count)))


@intrinsic(plain=lambda lanes, array, index: array.flat[index : index + len(lanes)])
def load(typing_context: Any, lanes: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _address(context, builder, array, *arguments[1:])
        places = zip(_places(builder, first, len(lanes)), _parts(len(lanes)), strict=True)
        parts = [builder.load(place, align=8, typ=kind) for place, kind in places]
        return cgutils.pack_struct(builder, parts)

    return _Vector(len(lanes))(lanes, array, types.intp), build


def _plain_store(vector: Array, array: Array, index: int) -> None:
    array.flat[index : index + len(vector)] = vector


@intrinsic(plain=_plain_store)
def store(typing_context: Any, vector: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = _places(builder, _address(context, builder, array, *arguments[1:]), vector.count)
        for part, place in zip(cgutils.unpack_tuple(builder, arguments[0]), places, strict=True):
            builder.store(part, place, align=8)
        return context.get_dummy_value()

    return types.void(vector, array, types.intp), build


@intrinsic(plain=lambda array, index: None)
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start to bring an element into the cache."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = builder.bitcast(_address(context, builder, array, *arguments), cgutils.voidptr_t)
        hints = [_INDEX(0), _INDEX(3), _INDEX(1)]  # to be read; to be kept; data
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), [place, *hints])
        return context.get_dummy_value()

    return types.void(array, types.intp), build


@intrinsic(plain=lambda lanes, number: np.full(len(lanes), number))
def splat(typing_context: Any, lanes: Any, number: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = builder.insert_element(_parts(4)[0](ir.Undefined), arguments[1], _INDEX(0))
        masks = (ir.VectorType(_INDEX, part.count)(None) for part in _parts(len(lanes)))
        return cgutils.pack_struct(builder, [builder.shuffle_vector(one, one, m) for m in masks])

    return _Vector(len(lanes))(lanes, types.float64), build


def _lane_by_lane(instruction: str, plain: Any) -> Any:
    @intrinsic(plain=plain)
    def operation(typing_context: Any, a: Any, b: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            parts = [getattr(builder, instruction)(*pair) for pair in _paired(builder, arguments)]
            return cgutils.pack_struct(builder, parts)

        return a(a, a), build

    return operation


add = _lane_by_lane("fadd", np.add)
subtract = _lane_by_lane("fsub", np.subtract)
multiply = _lane_by_lane("fmul", np.multiply)


@intrinsic(plain=lambda a, b, c: a * b + c)
def multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [
            _call(builder, f"llvm.fmuladd.v{terms[0].type.count}f64", terms[0].type, terms)
            for terms in _paired(builder, arguments)
        ]
        return cgutils.pack_struct(builder, parts)

    return a(a, a, a), build


@intrinsic(plain=np.sum)
def total(typing_context: Any, vector: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = _DOUBLE(-0.0)
        for part in cgutils.unpack_tuple(builder, arguments[0]):
            name = f"llvm.vector.reduce.fadd.v{part.type.count}f64"
            result = _call(builder, name, _DOUBLE, [result, part], fastmath=["reassoc"])
        return result

    return types.float64(vector), build


def _parts(count: int) -> list[Any]:
    return [ir.VectorType(_DOUBLE, min(8, count - done)) for done in range(0, count, 8)]


def _paired(builder: Any, vectors: Any) -> Iterator[tuple[Any, ...]]:
    return zip(*(cgutils.unpack_tuple(builder, vector) for vector in vectors), strict=True)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


def _places(builder: Any, first: Any, count: int) -> Iterator[Any]:
    for index, part in enumerate(_parts(count)):
        yield builder.bitcast(builder.gep(first, [_INDEX(8 * index)]), part.as_pointer())


def _call(builder: Any, name: str, result: Any, arguments: Any, **options: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, arguments, **options)
