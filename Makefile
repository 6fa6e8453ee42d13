# Each target makes its own virtual environment. `run`, `docs` and `bench` install no torch.
PYTHON ?= python3
RUN := .venv
DEV := .venv-dev
DOCS := .venv-docs
RECIPES := .venv-recipes
# Folders and files under tests/.
BOUNDS_TESTS := baselines env kinds lp model problems simulation valuation \
	agents/test_starting.py agents/test_weighting.py \
	backtesting/exports/test_visit_roles.py backtesting/exports/test_visits.py \
	backtesting/fitting/test_visit_episodes.py backtesting/fitting/test_visit_history.py \
	backtesting/fitting/test_visit_problem.py files/test_feature_columns.py \
	policies/test_agent.py policies/test_compiled_rules.py policies/test_policies_loading.py \
	policies/test_policies_options.py policies/test_rule_players.py policies/test_rules.py \
	policies/test_planning_answers.py policies/test_situation.py \
	agents/fast/test_fast_network.py results/test_acceptance.py \
	report/test_breakdown_sections.py selling/test_seller.py
# Editors and mypy find baselines/ and agents/ inside rm_gym only in a strict editable install.
INSTALL := install --quiet -c constraints.txt --config-settings editable_mode=strict
# Most modules of the large libraries are never imported, so compiling them all would waste a minute.
# Python keeps the bytecode of those that are imported, unless the variable below forbids it.
NO_BYTECODE := --no-compile
unexport PYTHONDONTWRITEBYTECODE
SOURCES := build/sources.txt
SPHINX := $(DOCS)/bin/sphinx-build --quiet --fail-on-warning --doctree-dir build/doctrees

.PHONY: run docs notebook test test-bounds test-recipes lint bench clean always

run: $(RUN)/installed
	$(RUN)/bin/rm-gym evaluate

test: $(DEV)/installed
	$(DEV)/bin/pytest -n 2 --dist loadfile

# Kernels check no index. This compiles them again with Numba's checks, and plays every kind of
# problem and every policy. Most files that it leaves out only read tables, train or start processes.
test-bounds: $(DEV)/installed
	NUMBA_BOUNDSCHECK=1 $(DEV)/bin/pytest -n 2 --dist loadfile $(BOUNDS_TESTS:%=tests/%)

# The recipes of docs/libraries.md, with TorchRL and Minari.
test-recipes: $(RECIPES)/installed
	$(RECIPES)/bin/pytest tests/project/test_recipes.py

# mypy needs the installed shape, in which baselines/ and agents/ are inside rm_gym.
lint: $(DEV)/installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed
	cp -R rm_gym benchmarks build/typed && cp -R baselines agents build/typed/rm_gym
	cd build/typed && $(abspath $(DEV))/bin/mypy --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache rm_gym benchmarks

# A warning fails the build. The second pass checks links that leave the site.
docs: $(DOCS)/installed
	rm -rf build/site build/doctrees
	$(SPHINX) --builder html docs build/site
	$(SPHINX) --builder linkcheck docs build/linkcheck
	@echo "The site is at build/site/index.html"

notebook: $(DOCS)/installed
	$(DOCS)/bin/jupytext --to ipynb docs/getting-started.md \
		--update-metadata '{"kernelspec": {"name": "python3", "display_name": "Python 3"}}'

bench: $(RUN)/installed
	$(RUN)/bin/pip install --quiet -c constraints.txt highspy
	$(RUN)/bin/python benchmarks/speed.py

clean:
	rm -rf $(RUN) $(DEV) $(DOCS) $(RECIPES) build docs/api *.egg-info

# A strict install links each file, so it is repeated whenever this list of files changes.
$(SOURCES): always
	@mkdir -p build
	@find rm_gym baselines agents -type f ! -name '*.pyc' | sort > $@.new
	@cmp -s $@.new $@ && rm $@.new || mv $@.new $@

$(RUN)/installed: pyproject.toml constraints.txt $(SOURCES)
	$(PYTHON) -m venv $(RUN)
	$(RUN)/bin/pip $(INSTALL) -e .
	touch $@

$(DEV)/installed: pyproject.toml constraints.txt $(SOURCES)
	$(PYTHON) -m venv $(DEV)
	$(DEV)/bin/pip $(INSTALL) $(NO_BYTECODE) -e ".[agents,cluster,dev]"
	touch $@

$(DOCS)/installed: pyproject.toml constraints.txt $(SOURCES)
	$(PYTHON) -m venv $(DOCS)
	$(DOCS)/bin/pip $(INSTALL) $(NO_BYTECODE) -e ".[docs]"
	touch $@

$(RECIPES)/installed: pyproject.toml constraints.txt $(SOURCES)
	$(PYTHON) -m venv $(RECIPES)
	$(RECIPES)/bin/pip $(INSTALL) -e . pytest torchrl "minari[create,hdf5]"
	touch $@
