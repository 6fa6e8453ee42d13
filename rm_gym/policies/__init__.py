"""Turning whatever a user gives as a policy into something that the simulator can play.

Start with `loading.py`, whose `load_policy` calls most of the rest.

Any policy:

- `accepted.py` has the type of all that a user may give.
- `loading.py` plans a policy for one problem, and collects the notes on it.
- `playable.py` adapts each sort of object to one of the forms that the simulator plays.
- `options.py` reads a baseline's options, as in "t2,admission=counter".
- `forecast_notes.py` says when a network's result under a forecast means less than it seems to.
- `importing.py` finds the object that "file.py:name" names.
- `runs.py` has `Runs`, the several training runs of one method.
- `deciders.py` asks any of those forms about one request at a time.
- `agent.py` has `as_agent`, which plays a policy in an env, step by step.

A user's rule, which is a function under `@rm_gym.rule`:

- `rules.py` has the decorator and `Rule`, and `rule_values.py` converts its options and data.
- `situation.py` is what a rule sees, and `planning_answers.py` solves the LP for it.
- `request_counter.py` counts the requests that a rule has seen.
- `rule_players.py` plays a rule in Python, and `compiled_rules.py` compiles it.
- `rule_check.py` checks that the two forms decide alike.

A user's neural network:

- `training_envs.py` inspects the env in which a Stable-Baselines3 model was trained.
- `model_inputs.py` works out how to feed that model, and `live_models.py` plays it.
- `leaks.py` notices a model that was trained on the episodes that judge it.
- `torch_modules.py` plays a plain torch module.
"""
