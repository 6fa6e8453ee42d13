import pytest

from rm_gym.compiling import kernel


@kernel
def checked_half(number):
    if number % 2:
        raise ArithmeticError("odd")
    return number // 2


@kernel
def quarter(number):
    return checked_half(checked_half(number))


def test_a_kernel_calls_another_by_its_symbol_and_holds_no_copy_of_it():
    assert quarter(12) == 3
    (compiled,) = quarter.dispatcher.overloads.values()
    code = compiled.library.get_llvm_str()
    assert "declare i32 @rm_gym_" in code
    assert len(checked_half.dispatcher.overloads) == 1


def test_an_error_passes_through_the_caller():
    with pytest.raises(ArithmeticError, match="odd"):
        quarter(6)
