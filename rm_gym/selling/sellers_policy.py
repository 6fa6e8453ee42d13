"""The policy of a `Seller`, which is planned once and then asked about one request at a time.

It gets the coin flips that `evaluate` gives in the same episode of the same seed. Whatever it
raises becomes a `PolicyError` that names it.
"""

import numpy as np

from rm_gym.model.problem import Problem
from rm_gym.model.streams import SPLITS, check_seed, fill_keys
from rm_gym.policies.accepted import PolicyLike
from rm_gym.policies.deciders import new_decider
from rm_gym.policies.loading import default_name, load_policy
from rm_gym.policies.runs import Runs, as_runs
from rm_gym.selling.offers import Offer
from rm_gym.simulation.asking import policy_failure
from rm_gym.simulation.books import Books
from rm_gym.support.errors import InputError, shown


class SellersPolicy:
    """A policy that has been planned for a seller. It must be attached before it decides.

    Attributes:
        name: What errors and notes call the policy.
        note: What the policy assumed or left out, or "".
    """

    def __init__(self, given: PolicyLike, problem: Problem, forecast: Problem, seed: int) -> None:
        self.name = default_name(given)
        self._seed = check_seed(seed)
        loaded = load_policy(_single_policy(given), problem, self.name, forecast, may_compile=False)
        self.note = loaded.note
        self._decider = new_decider(loaded.policy, problem, forecast)
        self._is_deciding = False

    def attach(self, books: Books) -> None:
        """Read these books from now on."""
        self._decider.attach(books)

    def begin(self, episode: int) -> None:
        """Start the seed's episode with this number."""
        try:
            self._decider.begin(_coin_key_of(self._seed, episode))
        except Exception as error:
            raise policy_failure(self.name, f"episode {episode}", error) from error

    def accepts(self, offer: Offer) -> bool:
        """Return the decision on this request, which waits in the books."""
        self._is_deciding = True
        try:
            return self._decider.decide(offer.time, offer.customer_class)
        except Exception as error:
            raise policy_failure(self.name, f"the offer at time {offer.time:g}", error) from error
        finally:
            self._is_deciding = False

    def check_idle(self) -> None:
        """Raise an `InputError` if the policy is deciding, since its books must then stay still."""
        if self._is_deciding:
            raise InputError(
                "The seller was called while its policy was deciding a request. Make this call "
                "before offer(), or after offer() has returned."
            )


def _single_policy(given: PolicyLike) -> object:
    """Return the policy, or the only run in a folder of seeds. Refuse several runs."""
    policy = as_runs(given)
    if isinstance(policy, Runs):
        raise InputError(
            f"policy is {shown(given)}, which is {len(policy.policies)} policies, and a seller "
            "plays one. Give one run's folder, or one of the Runs' policies, as runs.policies[0]."
        )
    return policy


def _coin_key_of(seed: int, episode: int) -> np.uint64:
    """Return the key of the coin flips that `evaluate` gives a policy in this episode."""
    seeds = np.array([seed], np.uint64)
    request_keys = np.zeros_like(seeds)
    coin_keys = np.zeros_like(seeds)
    fill_keys(SPLITS.index("evaluation"), seeds, np.array([episode]), request_keys, coin_keys)
    return np.uint64(coin_keys[0])
