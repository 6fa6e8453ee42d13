import numpy as np

from rm_gym.compiling import kernel
from rm_gym.compiling.bits import list_members, prefetch, set_member, words_for


def toggle_and_list(words, members, present, out):
    prefetch(words, 1000)
    for at in range(len(members)):
        set_member(words, members[at], present[at])
    return list_members(words, out)


def test_a_set_of_bits_behaves_as_a_python_set_compiled_or_not():
    rng = np.random.default_rng(0)
    members = np.append(rng.integers(0, 130, 300), [0, 63, 64, 127])
    present = np.append(rng.random(300) < 0.5, [True] * 4)
    expected = sorted(
        one for one, is_in in dict(zip(members, present, strict=True)).items() if is_in
    )
    for function in (toggle_and_list, kernel(toggle_and_list)):
        out = np.zeros(130, np.uint32)
        with np.errstate(over="ignore"):
            count = function(np.zeros(words_for(130), np.int64), members, present, out)
        assert out[:count].tolist() == expected
