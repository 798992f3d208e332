PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --disable-pip-version-check --quiet --constraint constraints.txt

.PHONY: run test quick compile check

run: .venv/product
	$(BIN)/seqtrial serve --demo $(ARGS)

test: compile
	$(BIN)/pytest --numprocesses 2 --dist loadgroup $(ARGS)

# What needs no server, browser or PostgreSQL, and leaves out the long simulations.
quick: compile
	$(BIN)/pytest --numprocesses 2 tests/api tests/courses tests/pages tests/test_*.py \
		-k "not (postgresql or any_course or error_rates or blind)" $(ARGS)

# Once, rather than in each of the many processes that the tests start.
compile: .venv/tools
	$(BIN)/python -m compileall -q app migrations
	$(BIN)/python -c "import app.main, app.worker.kinds"

check: .venv/tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and \
		'seqtrial needs Python 3.11 or later. Name one, as in: make run PYTHON=python3.11')"
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing seqtrial into .venv. This takes a minute or two, once."
	$(INSTALL) --editable ".[pdf]"
	@touch $@

.venv/tools: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing seqtrial and its test tools into .venv. This takes a minute or two, once."
	$(INSTALL) --editable ".[dev]"
	@touch $@ .venv/product
