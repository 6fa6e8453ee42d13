"""Large named tuples that kernels pass by reference.

Numba passes a named tuple field by field, with each array's address, shape and strides. For a
solver that is hundreds of words, which took longer to compile than the code itself. A class marked
`by_reference` is instead laid out once in a *frame* of 64-bit words, and kernels pass its address.
They can read its fields, but cannot build or unpack it.

For example, the frame of `Table(prices=np.zeros((3, 5)), limit=2.0)` has four words: the address of
the prices, 3, 5, and the bits of 2.0. A named tuple inside another is laid out in place.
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
    """The Numba type of a `by_reference` tuple: its class, and the types of its fields."""

    def __init__(self, instance_class: Any, fields: tuple[Any, ...]) -> None:
        self.instance_class = instance_class
        self.types = fields
        digest = hashlib.sha256(f"{instance_class.__module__}{fields}".encode()).hexdigest()[:16]
        super().__init__(f"{instance_class.__name__}_{digest}")

    @property
    def key(self) -> object:
        return self.instance_class, self.types


def by_reference(named_tuple: _Class) -> _Class:
    """Let kernels take the instances of a named tuple class by their address."""
    _marked.add(named_tuple)
    return named_tuple


def is_by_reference(value: object) -> bool:
    """Say whether the value's class is marked, or it holds such a value, as most rules do."""
    return isinstance(value, tuple) and (type(value) in _marked or any(map(is_by_reference, value)))


def type_of(value: Any) -> Any:
    """Return the Numba type under which a kernel takes the value."""
    if is_by_reference(value):
        return Reference(type(value), tuple(map(type_of, value)))
    return numba.typeof(value)


def frame_of(value: tuple[Any, ...]) -> bytes:
    """Return the frame of a named tuple, which is valid as long as the tuple lives.

    Each field adds its words in turn: an array its address and shape, and a number its bits.
    """
    words: list[int] = []
    _lay_out(value, words)
    return array("Q", words).tobytes()


def _lay_out(value: tuple[Any, ...], words: list[int]) -> None:
    for one in value:
        if isinstance(one, np.ndarray):
            assert one.flags.c_contiguous
            # The address is the first field of NumPy's C struct. Reading it from there is five
            # times as fast as `ctypes.data`.
            words += (_pointer_at(id(one) + object.__basicsize__).value, *one.shape)
        elif isinstance(one, tuple):
            _lay_out(one, words)
        elif isinstance(one, float):
            words += struct.unpack("Q", struct.pack("d", one))
        else:
            words.append(int(one) % 2**64)


def _words_in(numba_type: Any) -> int:
    """Return how many words of a frame a value of this type takes."""
    if isinstance(numba_type, Reference | types.BaseTuple):
        return sum(map(_words_in, numba_type.types))
    return 1 + getattr(numba_type, "ndim", 0)


class _FrameReader:
    """Emits the machine code that reads values from one frame. Offsets count words."""

    def __init__(self, context: Any, builder: Any, frame: Any) -> None:
        self._context = context
        self._builder = builder
        self._frame = frame

    def value(self, numba_type: Any, offset: int) -> Any:
        """Return the value of this type that begins at the offset."""
        if isinstance(numba_type, Reference):
            return self._address(offset)
        if isinstance(numba_type, types.BaseTuple):
            offsets = itertools.accumulate(map(_words_in, numba_type.types), initial=offset)
            fields = list(map(self.value, numba_type.types, offsets))
            return self._context.make_tuple(self._builder, numba_type, fields)
        if isinstance(numba_type, types.Array):
            return self._array(numba_type, offset)
        stored_type = types.float64 if isinstance(numba_type, types.Float) else types.int64
        stored = self._word(offset, self._context.get_value_type(stored_type))
        return self._context.cast(self._builder, stored, stored_type, numba_type)

    def _array(self, array_type: Any, offset: int) -> Any:
        """Build Numba's struct of an array. Its strides follow from its shape, in C order."""
        builder = self._builder
        element_type = self._context.get_data_type(array_type.dtype)
        shape = [self._word(offset + 1 + axis) for axis in range(array_type.ndim)]
        strides = [_WORD(self._context.get_abi_sizeof(element_type))]
        count = shape[-1]
        for axis in range(array_type.ndim - 1, 0, -1):
            strides.insert(0, builder.mul(strides[0], shape[axis]))
            count = builder.mul(count, shape[axis - 1])
        data = self._word(offset, element_type.as_pointer())

        model = self._context.data_model_manager[array_type]
        struct = model.get_value_type()(None)
        for name, value in (("nitems", count), ("itemsize", strides[-1]), ("data", data)):
            struct = builder.insert_value(struct, value, model.get_field_position(name))
        for name, values in (("shape", shape), ("strides", strides)):
            for axis, value in enumerate(values):
                struct = builder.insert_value(struct, value, [model.get_field_position(name), axis])
        return struct

    def _address(self, offset: int) -> Any:
        return self._builder.gep(self._frame, [_WORD(offset)])

    def _word(self, offset: int, llvm_type: Any = _WORD) -> Any:
        builder = self._builder
        loaded = builder.load(builder.bitcast(self._address(offset), llvm_type.as_pointer()))
        # No kernel writes to a frame, and loops are only fast if the optimiser knows that.
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded


@register_model(Reference)
class _AsPointer(models.PrimitiveModel):  # type: ignore[misc]
    """Tells Numba that in machine code a reference is a pointer to words."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _WORD.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    """Tells Numba the type of each field."""

    key = Reference

    def generic_resolve(self, numba_type: Reference, name: str) -> Any:
        return dict(zip(numba_type.instance_class._fields, numba_type.types, strict=True)).get(name)


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, numba_type: Reference, frame: Any, name: str) -> Any:
    """Emit the code that reads a field."""
    position = numba_type.instance_class._fields.index(name)
    offset = sum(map(_words_in, numba_type.types[:position]))
    return _FrameReader(context, builder, frame).value(numba_type.types[position], offset)


@unbox(Reference)  # type: ignore[untyped-decorator]
def _unbox(numba_type: Reference, given: Any, unboxing: Any) -> Any:
    """Emit the code that takes a reference from Python, where `bind` passes the frame's bytes."""
    address = unboxing.pyapi.bytes_as_string(given)
    return NativeValue(unboxing.builder.bitcast(address, _WORD.as_pointer()))
