"""Large named tuples that kernels pass by reference.

Numba passes a named tuple as all its arrays' fields, hundreds of words for a solver. Compiling
that took longer than compiling the code. A class marked `by_reference` is laid out once in a frame
of 64-bit words, and kernels pass its address. They can read its fields, but not build or unpack it.
"""

import ctypes
import hashlib
import itertools
import struct
from array import array
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

_Class = TypeVar("_Class", bound=type)
_WORD = ir.IntType(64)
_pointer_at = ctypes.c_size_t.from_address
_marked: set[type] = set()


class Reference(types.Type):  # type: ignore[misc]
    def __init__(self, instance_class: Any, fields: tuple[Any, ...]) -> None:
        self.instance_class, self.types = instance_class, fields
        digest = hashlib.sha256(f"{instance_class.__module__}{fields}".encode()).hexdigest()[:16]
        super().__init__(f"{instance_class.__name__}_{digest}")

    @property
    def key(self) -> object:
        return self.instance_class, self.types


def by_reference(named_tuple: _Class) -> _Class:
    """Mark a class. A tuple that holds such a one, as most rules do, counts as marked too."""
    _marked.add(named_tuple)
    return named_tuple


def is_by_reference(value: object) -> bool:
    return isinstance(value, tuple) and (type(value) in _marked or any(map(is_by_reference, value)))


def type_of(value: Any) -> Any:
    if is_by_reference(value):
        return Reference(type(value), tuple(map(type_of, value)))
    return numba.typeof(value)


def frame_of(value: tuple[Any, ...]) -> bytes:
    """The words: an array's address and shape, a number's bits, or a tuple's fields in turn.

    The frame is valid while the tuple lives.
    """
    words: list[int] = []
    _lay_out(value, words)
    return array("Q", words).tobytes()


def _lay_out(value: tuple[Any, ...], words: list[int]) -> None:
    for one in value:
        if isinstance(one, np.ndarray):
            assert one.flags.c_contiguous
            # The first field of NumPy's C struct. `one.ctypes.data` takes five times as long.
            words += (_pointer_at(id(one) + object.__basicsize__).value, *one.shape)
        elif isinstance(one, tuple):
            _lay_out(one, words)
        elif isinstance(one, float):
            words += struct.unpack("Q", struct.pack("d", one))
        else:
            words.append(int(one) % 2**64)


def _words(kind: Any) -> int:
    if isinstance(kind, Reference | types.BaseTuple):
        return sum(map(_words, kind.types))
    return 1 + getattr(kind, "ndim", 0)


def _read(context: Any, builder: Any, kind: Any, frame: Any, offset: int) -> Any:
    def word(at: int, as_type: Any = _WORD) -> Any:
        place = builder.gep(frame, [_WORD(offset + at)])
        loaded = builder.load(builder.bitcast(place, as_type.as_pointer()))
        # No kernel writes to a frame, and loops are only fast if the optimiser knows that.
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if isinstance(kind, Reference):
        return builder.gep(frame, [_WORD(offset)])
    if isinstance(kind, types.BaseTuple):
        offsets = itertools.accumulate(map(_words, kind.types), initial=offset)
        fields = [
            _read(context, builder, one, frame, at)
            for one, at in zip(kind.types, offsets, strict=False)
        ]
        return context.make_tuple(builder, kind, fields)
    if isinstance(kind, types.Array):
        model = context.data_model_manager[kind]
        shape = [word(1 + axis) for axis in range(kind.ndim)]
        sizes = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        count = shape[-1]
        for axis in range(kind.ndim - 1, 0, -1):
            sizes.insert(0, builder.mul(sizes[0], shape[axis]))
            count = builder.mul(count, shape[axis - 1])
        made = model.get_value_type()(None)
        data = word(0, context.get_data_type(kind.dtype).as_pointer())
        for name, value in (("nitems", count), ("itemsize", sizes[-1]), ("data", data)):
            made = builder.insert_value(made, value, model.get_field_position(name))
        for name, values in (("shape", shape), ("strides", sizes)):
            for axis, value in enumerate(values):
                made = builder.insert_value(made, value, [model.get_field_position(name), axis])
        return made
    stored = types.float64 if isinstance(kind, types.Float) else types.int64
    return context.cast(builder, word(0, context.get_value_type(stored)), stored, kind)


@register_model(Reference)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return dict(zip(kind.instance_class._fields, kind.types, strict=True)).get(name)


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, kind: Reference, frame: Any, name: str) -> Any:
    position = kind.instance_class._fields.index(name)
    return _read(
        context, builder, kind.types[position], frame, sum(map(_words, kind.types[:position]))
    )


@unbox(Reference)  # type: ignore[untyped-decorator]
def _unbox(kind: Reference, given: Any, unboxing: Any) -> Any:
    """`given` is the frame. `kernel` and `bind` see to that."""
    address = unboxing.pyapi.bytes_as_string(given)
    return NativeValue(unboxing.builder.bitcast(address, _WORD.as_pointer()))
