PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
TREE := build/tree
# The last release, which the benchmarks run side by side.
RELEASE := e8ec0b3
RELEASE_VENV := $(VENV)/release-$(RELEASE)

.PHONY: report paper test tree docs lint wheel-check bench calibrate sweep clean

report: $(VENV)/has-base
	$(BIN)/bubblecheck validate --out reports/latest

# The committed report.
paper: $(VENV)/has-base
	$(BIN)/bubblecheck validate --out reports/paper

test: $(VENV)/has-test
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

# mypy, import-linter and the reference see the five folders as one package only once installed.
tree: $(VENV)/has-base
	rm -rf build
	$(BIN)/pip install --quiet --no-deps --target $(TREE) .

# The manual, as a web site in build/manual.
docs: $(VENV)/has-docs tree
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

lint: $(VENV)/has-lint tree
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cp pyproject.toml $(TREE)
	cd $(TREE) && ../../$(BIN)/mypy -p bubblecheck
	cd $(TREE) && PYTHONPATH=. ../../$(BIN)/lint-imports --no-cache

# Builds the sdist, builds the wheel from it, and runs the wheel outside the checkout.
wheel-check: $(VENV)/has-lint
	rm -rf dist
	$(BIN)/python -m build . > /dev/null
	bash .ci/wheel $(abspath $(BIN))/python $(abspath dist)/*.whl

# `make bench SUBJECTS="entrance audit"` runs those files of benchmarks/cases alone.
bench: $(VENV)/has-bench $(RELEASE_VENV)/bin/bubblecheck
	BUBBLECHECK_RELEASE_PYTHON=$(RELEASE_VENV)/bin/python $(BIN)/python benchmarks/bench.py $(SUBJECTS)

calibrate: $(VENV)/has-base
	$(BIN)/python benchmarks/calibrate.py

# `make sweep CASES=17,204` runs those cases again. See docs/sweep.md.
CASES ?= 0:10000
JOBS ?= 1
sweep: $(VENV)/has-base
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONPATH=benchmarks \
		$(BIN)/python -m sweep $(CASES) --jobs $(JOBS) $(if $(LOG),--log $(LOG)) $(OPTIONS)

clean:
	rm -rf $(VENV) build dist *.egg-info reports/latest

$(RELEASE_VENV)/bin/bubblecheck:
	$(PYTHON) -m venv $(RELEASE_VENV)
	git archive --prefix=source/ --output=$(RELEASE_VENV)/source.tar.gz $(RELEASE)
	$(RELEASE_VENV)/bin/pip install --quiet $(RELEASE_VENV)/source.tar.gz

$(VENV)/has-base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/has-%: $(VENV)/has-base
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
