PYTHON ?= python3
BIN := .venv/bin
export DO_NOT_TRACK := 1
export PREFECT_SERVER_ANALYTICS_ENABLED := false

.PHONY: run test test-quick test-slow lint docs bench

run: .venv/installed  ## Run the example through Prefect and a local Dask cluster
	$(BIN)/catdfa run

test: .venv/installed-test  ## Lint, type-check, build the manual and test, side by side
	$(MAKE) --no-print-directory -j 2 test-quick lint docs

test-quick: .venv/installed-test
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder

test-slow: .venv/installed-test  ## Real servers, clusters, faults and installs
	$(BIN)/pytest -q -m slow

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-test  ## Build the manual into site/; a broken link fails
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

bench: .venv/installed .venv-peers/installed  ## Measure speed; ONLY="pal price" picks some
	$(BIN)/python -m benchmarks $(ONLY)

.venv-peers/installed: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet -r $<
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

.venv/installed-test: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -c constraints.txt -e ".[test]"
	touch $@ .venv/installed
