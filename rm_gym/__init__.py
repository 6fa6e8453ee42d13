"""Train and compare admission-control policies for network revenue management.

Importing the package registers `rm_gym/NetworkRM-v0` with Gymnasium. The public names are listed in
`__init__.pyi`. Each loads at its first use, which keeps that import, and `rm-gym --help`, quick.
"""

import pkgutil

import gymnasium
import lazy_loader

from rm_gym.support.sources import record_sources
from rm_gym.support.version import VERSION

# Inside a clone this folder hides the installed one, where `baselines` and `agents` are.
__path__ = pkgutil.extend_path(__path__, __name__)
__version__ = VERSION
record_sources()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

# The env checks its own order of calls, and without wrappers `action_masks()` stays in reach.
gymnasium.register(
    "rm_gym/NetworkRM-v0",
    entry_point="rm_gym.env.single:NetworkRMEnv",
    vector_entry_point="rm_gym.env.vector:NetworkRMVectorEnv",
    order_enforce=False,
    disable_env_checker=True,
)
