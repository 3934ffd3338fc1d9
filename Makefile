PYTHON ?= python3
BIN := .venv/bin
SOURCE := daemon domain schemas search
# A strict editable install links file by file, so it is made again whenever the list of files changes.
FILES := $(shell find $(SOURCE) -type f -not -path '*/__pycache__/*' | LC_ALL=C sort | cksum | cut -d' ' -f1)
INSTALLED := .venv/.installed-$(FILES)
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet

.PHONY: demo console kafka test test-all tools compiled bench lint docs install specs requirements clean

demo: $(INSTALLED) ## Watch the daemon repair a day of disruptions
	@$(BIN)/omloop demo

console: $(INSTALLED) ## Watch a simulated day in a browser
	@$(BIN)/omloop demo --serve

kafka: ## Run a local Apache Kafka broker on 127.0.0.1:$KAFKA_PORT
	@exec deploy/kafka/start.sh

test: ## Run the checks, with a sample of each slow one
	$(MAKE) --jobs 2 tools lint docs compiled
	$(PYTEST) -m "not slow"

test-all: test ## Also the slow ones, which take about a quarter of an hour
	$(PYTEST) -m slow

tools:
	deploy/tools.sh
	deploy/kafka/start.sh --fetch-only

# Once, and not by each of pytest's workers.
compiled: install
	$(BIN)/python -c "from omloop.daemon.cli.output import prepare_search; prepare_search()"

bench: install ## Measure quality, speed and memory: make bench NETWORKS=folder
	$(BIN)/python -m benchmarks $(NETWORKS) $(FLAGS)

lint: $(INSTALLED) .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(addprefix -p omloop.,$(SOURCE))
	$(BIN)/lint-imports
	deploy/lint-console.sh

docs: $(INSTALLED) .venv/.dev ## Build the manual as a site, in build/site
	$(BIN)/mkdocs build

install: $(INSTALLED) .venv/.dev

specs: $(INSTALLED) ## Regenerate the JSON Schema, AsyncAPI and OpenAPI documents
	$(BIN)/omloop specs --out docs/spec

requirements: ## Pin the libraries again; needs uv
	uv pip compile --quiet --universal --no-header --no-annotate --python-version 3.11 pyproject.toml -o requirements.txt
	uv pip compile --quiet --universal --no-header --no-annotate --python-version 3.11 pyproject.toml --extra dev \
		-c requirements.txt -o requirements-dev.txt

clean:
	rm -rf .venv .cache build dist *.egg-info

.venv/.runtime: requirements.txt
	@deploy/require.sh python "$(PYTHON)"
	@echo "Installing the libraries into .venv ..."
	@$(PYTHON) -m venv .venv
	@$(PIP) install -r requirements.txt
	@touch $@

.venv/.dev: requirements-dev.txt .venv/.runtime
	@echo "Installing the test tools into .venv ..."
	@$(PIP) install -r requirements-dev.txt
	@touch $@

$(INSTALLED): pyproject.toml .venv/.runtime
	@rm -f .venv/.installed-*
	@$(PIP) install --no-deps --editable . --config-settings editable_mode=strict
	@touch $@
