PYTHON ?= python3
BIN := .venv/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

# The kernels are compiled first, or the test processes would wait for each other to do that.
define run_tests
$(1)/python -m compileall -q worker tests
$(1)/leasestream compile
$(1)/pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)
endef

.PHONY: help demo install dev tools lint quick test lowest services faults worlds quality bench installs containers lock
.NOTPARALLEL:

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / {printf "make %-11s %s\n", $$1, $$2}' Makefile

demo: install ## Run a simulated epidemic through the engine, with no services
	$(BIN)/leasestream demo
	@echo; echo "To have the leasestream command on your PATH, run:  . .venv/bin/activate"

install: .venv/.installed ## Install leasestream into .venv

dev: .venv/.installed-dev ## Install the test and lint tools as well

tools: ## Install the system packages that the tests need
	@scripts/require java javac mvn redis-server chromium git

lint: dev ## Check style, types and the direction of imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

quick: dev ## Run the tests that need no server and are not slow (options in ARGS)
	$(BIN)/pytest --quick --quiet --numprocesses 2 --dist loadfile $(ARGS)

test: tools lint ## Lint, then run every test, those on Kafka and Redis included
	$(call run_tests,$(BIN))

lowest: tools dev ## Run every test on the lowest versions that pyproject.toml allows (options in ARGS)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --python .venv-lowest --resolution lowest-direct --editable '.[dev]'
	$(call run_tests,.venv-lowest/bin)

services: dev ## Run Kafka and Redis on loopback until Ctrl-C
	@scripts/require java mvn redis-server
	@$(BIN)/python -m tests.services

faults: dev ## Run the long fault campaign (options in ARGS)
	@scripts/require java mvn redis-server git ip
	$(BIN)/python -m tests.faults.long $(ARGS)

worlds: dev ## Run the long form of the stateful property test (options in ARGS)
	$(BIN)/python -m tests.stateful $(ARGS)

quality: dev ## Measure what the policies cost, and compare with the recorded bills (options in ARGS)
	$(BIN)/python -m benchmarks.quality $(ARGS)

bench: dev ## Measure speed against the peers (options in ARGS)
	@scripts/require java mvn redis-server
	$(BIN)/python -m benchmarks $(ARGS)

installs: dev ## Check that a wheel and a git URL work outside the checkout
	@scripts/require java mvn redis-server git
	$(BIN)/pytest tests/deploy/check_installs.py

containers: dev ## Run the image, the compose file and testcontainers on stand-in images (Debian, root)
	@scripts/require java mvn dockerd docker-compose debootstrap ip promtool
	tests/deploy/stand_ins/run $(BIN)/pytest tests/deploy/check_containers.py tests/services $(ARGS)

lock: ## Rewrite constraints.txt from pyproject.toml (ARGS=--upgrade moves indirect pins too)
	@test -x $(BIN)/uv || $(MAKE) dev
	$(BIN)/uv pip compile pyproject.toml --quiet --extra dev --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" --output-file constraints.txt $(ARGS)

$(BIN)/pip:
	@PYTHON="$(PYTHON)" scripts/require python
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing leasestream into .venv; the first time takes about a minute."
	@$(PIP_INSTALL) --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing leasestream and its development tools into .venv."
	@$(PIP_INSTALL) --editable '.[dev]'
	@touch $@ .venv/.installed
