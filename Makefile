# Each target does its own set-up. Pass options with ARGS, as in: make demo ARGS="--runs 1"

PYTHON ?= $(shell command -v python3.11 >/dev/null && echo python3.11 || echo python3)
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# The programs that tests run against, each as PROGRAM:DEBIAN_PACKAGE.
TEST_PROGRAMS := mosquitto:mosquitto faketime:faketime systemd-analyze:systemd kill:procps mount:mount \
	chromium:chromium openssl:openssl pg_ctlcluster:postgresql
# Many tests wait on other processes, so there are more workers than cores.
TEST_WORKERS ?= $(shell n=$$(($$(nproc) + 2)); echo $$((n < 8 ? n : 8)))

.PHONY: help demo test test-plugin campaign lint lint-js clean
.NOTPARALLEL:

help:
	@echo "make demo    run simulated instruments, a broker and the daemon"
	@echo "make test    run the tests"
	@echo "make campaign  inflict 500 faults, and check that nothing is lost"
	@echo "make lint    check style, types, layers and the dashboard's JavaScript"
	@echo "make clean   remove $(VENV) and the caches"

demo: $(VENV)/.runtime
	$(BIN)/chromd demo $(ARGS)

# Without a program its tests skip, or fail where CI is set, so a failed install is no reason to stop.
test: $(VENV)/.dev $(if $(ARGS),,test-plugin)
	@sh .ci/install-programs $(TEST_PROGRAMS) || true
	$(BIN)/python -m pytest --numprocesses $(TEST_WORKERS) --dist worksteal -ra $(ARGS)

test-plugin: $(VENV)/.plugin
	$(BIN)/python -m pytest --timeout 120 examples/plugin

campaign: $(VENV)/.dev
	@sh .ci/install-programs $(filter mosquitto:% faketime:% mount:% %:postgresql,$(TEST_PROGRAMS))
	PYTHONPATH=tests $(BIN)/python -m campaign $(ARGS)

lint: $(VENV)/.dev lint-js
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# To format and mend: make lint-js ARGS=--write
lint-js: node_modules/.installed
	node_modules/.bin/biome check --error-on-warnings $(ARGS)

clean:
	rm -rf $(VENV) node_modules build dist *.egg-info examples/plugin/*.egg-info .hypothesis .*_cache

# Debian and Ubuntu ship Python without the part that puts pip in a virtual environment.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "chromd needs Python 3.11 or later; name it with PYTHON=..." >&2; exit 1; }
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh .ci/install-programs :$(notdir $(PYTHON))-venv
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[dev]'
	@touch $@ $(VENV)/.runtime

$(VENV)/.plugin: examples/plugin/pyproject.toml $(VENV)/.dev
	$(INSTALL) --no-deps --editable examples/plugin
	@touch $@

node_modules/.installed: package.json
	@sh .ci/install-programs node:nodejs npm:npm
	npm install --no-package-lock --no-audit --no-fund --ignore-scripts --loglevel error
	@touch $@
