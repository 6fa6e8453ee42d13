import os

from helpers import run_python


def test_a_damaged_cache_file_is_compiled_again(tmp_path):
    code = "from rm_gym.model.streams import uniforms; print(uniforms(0, 2))"
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    usual = run_python(code, env=variables)
    (path,) = (tmp_path / "rm-gym").iterdir()
    path.write_bytes(damaged := path.read_bytes()[:2000] + bytes(900) + path.read_bytes()[2900:])
    assert run_python(code, env=variables) == usual
    assert path.read_bytes() != damaged
