"""`Seller`: a policy that decides the requests of the user's own simulator or service.

Start with `seller.py`. The rules of selling are those of `rm_gym/simulation/`, and the policy is
asked by `rm_gym/policies/deciders.py`. This folder only supplies them with requests as those come.

| File | Job |
|---|---|
| `seller.py` | `Seller`, which checks each call before it changes anything. |
| `sale.py` | `Sale`, which the user gets for a request that was sold. |
| `sellers_policy.py` | Loading the policy, giving it its coin flips, and naming it in errors. |
| `offers.py` | Checking the times, requests and sales that the user gives. |
| `sales_on_hand.py` | Which sales can still be released, and where the simulator keeps each. |
| `live_episode.py` | The simulator of an episode whose future nobody knows yet. |
"""
