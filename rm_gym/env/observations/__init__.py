"""What a policy is shown of the waiting request and of the episode so far.

Compiled code writes every observation as a vector of float32. A "dict" observation is then put
together in Python. Whatever depends on the kind of problem comes from `rm_gym/kinds/`.

| File | Job |
|---|---|
| `observing.py` | `Observations`, which makes any observation from its name. Start here. |
| `flat.py` | The "flat" observation. |
| `pace.py` | The "features" observation. |
| `dicts.py` | The "dict" observation. |
| `portable.py` | The "portable" and "portable-v2" observations. |
| `spaces.py` | The length and the Gymnasium space of each. |
"""
