"""Numba's compiler for a user's function, which puts the checks of `guards.py` into its code."""

import operator
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import ir
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.np.numpy_support import as_dtype

from rm_gym.compiling.guards import LARGEST_WHOLE, Guard, Operation, guards_for

_OPERATION_TYPE = numba.typeof(Operation(0.0, 0.0, 0.0, 0.0, 0.0))
_REAL_NUMBER = (types.Boolean, types.Integer, types.Float)


class GuardTrippedError(Exception):
    """Compiled code stopped where it might differ from Python. The message gives the line."""


class _GuardedLowering(Lower):  # type: ignore[misc]
    """The stage that turns typed expressions into machine code, and here adds their guards."""

    def lower_expr(self, result_type: Any, expression: Any) -> Any:
        result = super().lower_expr(result_type, expression)
        function, operands = self._operation_in(expression)
        operand_types = [self._type_of(operand) for operand in operands]
        if operands and all(isinstance(one, _REAL_NUMBER) for one in operand_types):
            has_numpy_operand = any(map(self._is_surely_numpy, operands))
            for guard in guards_for(function, list(map(as_dtype, operand_types))):
                if not (guard.spares_numpy and has_numpy_operand):
                    self._add_guard(guard, operands, result, result_type)
        elif function is operator.getitem:
            self._check_mask(*operands)
        return result

    def lower_inst(self, statement: Any) -> None:
        if isinstance(statement, ir.SetItem):
            self._check_mask(statement.target, statement.index)
        super().lower_inst(statement)

    def _operation_in(self, expression: Any) -> tuple[object, list[Any]]:
        """Return the Python function that the expression applies, and its operands."""
        if expression.op == "binop":
            return expression.fn, [expression.lhs, expression.rhs]
        if expression.op == "inplace_binop":
            return expression.immutable_fn, [expression.lhs, expression.rhs]
        if expression.op == "unary":
            return expression.fn, [expression.value]
        if expression.op == "getitem":
            return operator.getitem, [expression.value, expression.index]
        if expression.op == "call":
            operands = [*expression.args, *dict(expression.kws).values()]
            return self._function_in(expression), operands
        return None, []

    def _function_in(self, call: Any) -> object:
        callee = self._type_of(call.func)
        if isinstance(callee, types.NumberClass):
            return as_dtype(callee.instance_type).type
        return callee.typing_key if isinstance(callee, types.Function) else None

    def _type_of(self, variable: Any) -> Any:
        """Return the variable's type. One that may also be None counts as what it is otherwise."""
        found = types.unliteral(self.typeof(variable.name))
        return found.type if isinstance(found, types.Optional) else found

    def _is_surely_numpy(self, variable: Any) -> bool:
        """Say whether the variable, in Python, would hold an array or one of NumPy's numbers."""
        if isinstance(self._type_of(variable), types.Array):
            return True
        definitions = self.func_ir._definitions.get(variable.name, [])
        if len(definitions) != 1:
            return False
        (source,) = definitions
        if isinstance(source, ir.Var):
            return self._is_surely_numpy(source)
        operation = getattr(source, "op", None)
        if operation in ("getitem", "static_getitem"):
            return isinstance(self._type_of(source.value), types.Array)
        if operation == "binop" and source.fn is not operator.contains:
            return self._is_surely_numpy(source.lhs) or self._is_surely_numpy(source.rhs)
        return operation == "call" and isinstance(self._function_in(source), np.ufunc)

    def _add_guard(self, guard: Guard, operands: list[Any], result: Any, result_type: Any) -> None:
        values = [self._as_float(self.loadvar(one.name), self.typeof(one.name)) for one in operands]
        first, *others = values
        outcome = self._as_float(result, result_type)
        limits = [self._constant(limit) for limit in self._range_of_whole_numbers()]
        test = types.Dispatcher(guard.trips)
        signature = test.get_call_type(self.context.typing_context, (_OPERATION_TYPE,), {})
        for second in others or [self._constant(0.0)]:
            fields = [first, second, outcome, *limits]
            operation = self.context.make_tuple(self.builder, _OPERATION_TYPE, fields)
            trips = self.context.get_function(test, signature)(self.builder, [operation])
            self._stop_if(trips, guard.reason)

    def _check_mask(self, array: Any, index: Any) -> None:
        """Add the check that a mask is as long as its array, which Numba leaves out."""
        array_type, mask_type = self._type_of(array), self._type_of(index)
        if not (isinstance(array_type, types.Array) and isinstance(mask_type, types.Array)):
            return
        if mask_type.dtype == types.boolean:
            lengths = [self._length_of(array), self._length_of(index)]
            self._stop_if(self.builder.icmp_signed("!=", *lengths), "a mask had the wrong length")

    def _length_of(self, array: Any) -> Any:
        fields = self.context.make_array(self.typeof(array.name))
        shape = fields(self.context, self.builder, self.loadvar(array.name)).shape
        return self.builder.extract_value(shape, 0)

    def _stop_if(self, condition: Any, reason: str) -> None:
        with self.builder.if_then(condition, likely=False):
            message = f"{self.loc.filename}, line {self.loc.line}: {reason}"
            self.return_exception(GuardTrippedError, (message,))

    def _range_of_whole_numbers(self) -> tuple[float, float]:
        """NumPy keeps an int8 an int8, so the narrowest type in the function sets the range."""
        lowest, highest = -LARGEST_WHOLE, LARGEST_WHOLE
        for variable_type in self.fndesc.typemap.values():
            if isinstance(variable_type, types.Integer):
                lowest = max(lowest, variable_type.minval)
                highest = min(highest, variable_type.maxval)
        return lowest, highest

    def _as_float(self, value: Any, value_type: Any) -> Any:
        if not isinstance(getattr(value_type, "type", value_type), _REAL_NUMBER):
            return self._constant(0.0)  # The pair that divmod returns is never tested.
        return self.context.cast(self.builder, value, value_type, types.float64)

    def _constant(self, value: float) -> Any:
        return self.context.get_constant(types.float64, float(value))


@register_pass(mutates_CFG=True, analysis_only=False)
class _GuardedLoweringPass(NativeLowering):  # type: ignore[misc]
    _name = "rm_gym_guarded_lowering"

    @property
    def lowering_class(self) -> type:
        return _GuardedLowering


class GuardedCompiler(Compiler):  # type: ignore[misc]
    """Numba's usual passes, with the last one replaced by the one that adds guards."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_GuardedLoweringPass if stage is NativeLowering else stage, description)
            for stage, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]
