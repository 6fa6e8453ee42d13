"""Finding a user's policy from `package.module:name` or `file.py:name`."""

import hashlib
import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

import cloudpickle

from rm_gym.support.errors import InputError, unknown
from rm_gym.support.tracebacks import described


def import_object(text: str) -> object:
    location, _, name = text.rpartition(":")
    is_file = location.endswith(".py")
    if is_file and not Path(location).is_file():
        raise InputError(f"There is no file {location}. Check the path.")
    # As with `python file.py` and `python -m`, the code can import what lies beside it.
    folder = str(Path(location).resolve().parent if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        module = _run_file(Path(location)) if is_file else importlib.import_module(location)
    except Exception as error:
        raise InputError(
            f"Importing {location} failed with {described(error)}. Check that Python can run it."
        ) from error
    if not hasattr(module, name):
        public = [known for known in vars(module) if not known.startswith("_")]
        raise unknown(f"name in {location}:", name, public)
    return getattr(module, name)


def _run_file(path: Path) -> ModuleType:
    name = "rm_gym_policy_" + hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    # Workers cannot import this module by its name, so its code travels to them.
    cloudpickle.register_pickle_by_value(module)
    return module
