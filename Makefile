# Every target makes the virtual environment that it needs, so Python 3.11+ and make are enough.
# `make test PYTHON=python3.13` chooses the interpreter. Each version has its own environments.

PYTHON ?= python3
VERSION := $(shell "$(PYTHON)" -c 'import sys; assert sys.version_info >= (3, 11); print("%d.%d" % sys.version_info[:2])' 2>/dev/null)
ifeq ($(VERSION),)
$(error "$(PYTHON)" is not Python 3.11 or later. Name one, as in: make $(MAKECMDGOALS) PYTHON=python3.11)
endif

VENV ?= .venv-$(VERSION)
BIN := $(VENV)/bin
INSTALL := -m pip install --quiet --disable-pip-version-check
# A file's tests stay in one process, as they share slow fixtures.
ON_ALL_CORES := --numprocesses auto --maxprocesses 8 --dist loadfile

.PHONY: help demo test test-ecosystem test-oldest test-installs test-old-readers lint docs notebooks bench bench-full bench-peers clean

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.* ## /\1|/p' Makefile | awk -F'|' '{ printf "%-18s%s\n", $$1, $$2 }'

demo: $(VENV)/has-ssrv ## Analyse real single-cell counts offline, into demo/output
	$(BIN)/python demo/pbmc.py

test: $(VENV)/has-test ## Run the tests, the manual's examples and the notebooks (ARGS= goes to pytest)
	$(BIN)/python -m pytest $(ON_ALL_CORES) $(ARGS)

# These packages change how pandas stores text, so they get an environment of their own.
test-ecosystem: $(VENV)-ecosystem/ready ## Test the hand-over to decoupler and pertpy
	SSRV_REQUIRE_ECOSYSTEM=1 $(VENV)-ecosystem/bin/python -m pytest tests/ecosystem $(ARGS)

test-oldest: $(VENV)-oldest/ready ## Run the tests at the lower bounds of the dependencies (Python 3.11)
	$(VENV)-oldest/bin/python -m pytest $(ON_ALL_CORES) $(ARGS)

test-installs: ## Install the wheel, the sdist and the last commit afresh, and run each (ARGS=wheel for one)
	bash .ci/check-installs "$(PYTHON)" $(ARGS)

test-old-readers: $(VENV)-oldest/ready ## Open our files with anndata 0.10 and 0.11 (Python 3.11; ARGS= adds writers)
	bash .ci/check-old-readers "$(PYTHON)" $(VENV)-oldest/bin/python $(ARGS)

lint: $(VENV)/has-lint ## Check the style of all code and the types of the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/has-docs ## Build the manual into docs/_build/html, with warnings as errors
	$(BIN)/python -m sphinx -W --keep-going -b html docs docs/_build/html

notebooks: $(VENV)/has-docs ## Run the tutorials, and store their outputs in them
	$(BIN)/python docs/run_notebooks.py

bench: $(VENV)/has-ssrv ## Print the quick benchmarks beside their targets
	$(BIN)/python -m benchmarks --quick $(ARGS)

bench-full: $(VENV)/has-ssrv ## Run all benchmarks, and write their pages and the README's comparison
	$(BIN)/python -m benchmarks --write-docs $(ARGS)

bench-peers: $(VENV)/has-peers ## Install the programs that the benchmarks compare with (Debian or Ubuntu)
	bash .ci/install-debian r-bioc-limma r-bioc-edger r-bioc-deseq2 r-cran-statmod

clean: ## Remove the environments and all that was built
	rm -rf .venv-* dist docs/_build docs/generated docs/notebooks demo/output

$(VENV)/has-ssrv: pyproject.toml
	"$(PYTHON)" -m venv $(VENV)
	$(BIN)/python $(INSTALL) --editable .
	@touch $@

$(VENV)/has-%: $(VENV)/has-ssrv
	$(BIN)/python $(INSTALL) --editable ".[$*]"
	@touch $@

$(VENV)-ecosystem/ready: pyproject.toml
	"$(PYTHON)" -m venv $(@D)
	$(@D)/bin/python $(INSTALL) --editable ".[ecosystem]" pytest
	@touch $@

$(VENV)-oldest/ready: pyproject.toml
	"$(PYTHON)" -m venv $(@D)
	sed -n 's/^  "\([a-z0-9]*\).*>=\(.*\)",$$/\1==\2/p' pyproject.toml > $(@D)/bounds.txt
	$(@D)/bin/python $(INSTALL) --constraint $(@D)/bounds.txt --editable ".[test]"
	@touch $@
