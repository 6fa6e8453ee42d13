"""Finding a user's policy from `package.module:name` or `file.py:name`."""

import hashlib
import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

import cloudpickle

from rm_gym.support.errors import InputError, unknown_name_error
from rm_gym.support.tracebacks import describe_error


def import_object(text: str) -> object:
    """Return the object that text such as "examples/patient.py:patient" names.

    A module is imported once, as usual. A file is run again at each call.
    """
    location, _, name = text.rpartition(":")
    module = _import_module_or_file(location)
    if not hasattr(module, name):
        public_names = [known for known in vars(module) if not known.startswith("_")]
        raise unknown_name_error(f"name in {location}:", name, public_names)
    return getattr(module, name)


def _import_module_or_file(location: str) -> ModuleType:
    is_file = location.endswith(".py")
    if is_file and not Path(location).is_file():
        raise InputError(f"There is no file {location}. Check the path.")
    # As with `python file.py` and `python -m`, the code can import what lies beside it.
    folder = Path(location).resolve().parent if is_file else Path.cwd()
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    try:
        if is_file:
            return _run_file(Path(location))
        return importlib.import_module(location)
    except Exception as error:
        raise InputError(
            f"Importing {location} failed with {describe_error(error)}. "
            "Check that Python can run it."
        ) from error


def _run_file(path: Path) -> ModuleType:
    """Run a file as a module that is named after its full path, so that it shadows no other."""
    path_digest = hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]
    name = f"rm_gym_policy_{path_digest}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader  # Python has both for any path that ends in ".py".
    module = importlib.util.module_from_spec(spec)
    sys.modules[name] = module
    spec.loader.exec_module(module)
    # Workers cannot import this module by its name, so its code travels to them.
    cloudpickle.register_pickle_by_value(module)
    return module
