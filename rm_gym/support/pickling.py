"""Pickling users' code for worker processes, so that errors in a worker name the user's file."""

import io
import marshal
import types
from typing import Any

import cloudpickle


class CodePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler like that of cloudpickle, except that code keeps the name of its file."""

    def __init__(self, stream: io.BytesIO) -> None:
        # Protocol 5 keeps frozen arrays frozen, which is how rules mark what they share.
        super().__init__(stream, protocol=5)

    def reducer_override(self, value: object) -> Any:
        """Pickle a code object with `marshal`, and leave all other values to cloudpickle."""
        if isinstance(value, types.CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)

    @classmethod
    def dumps(cls, value: object) -> bytes:
        """Return the pickle of a value, which `pickle.loads` reads."""
        stream = io.BytesIO()
        cls(stream).dump(value)
        return stream.getvalue()
