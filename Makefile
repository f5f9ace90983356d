# Each target sets up what it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
SETUP := pyproject.toml constraints.txt
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
PYTEST := PATH="$$PATH:$(CURDIR)/.venv/generator/bin" $(BIN)/pytest
ON_KAFKA := tests/alerts tests/kafka tests/system

.PHONY: demo test lint kafka bench quality reproduce soak pins

demo: .venv/.service
	$(BIN)/knapwindow demo $(ARGS)

# The tests on Apache Kafka mostly wait, so they run beside the others. Their report comes last.
test: .venv/.dev .venv/.generator
ifdef ARGS
	$(PYTEST) $(ARGS)
else
	report=$$(mktemp); $(PYTEST) -p no:cacheprovider $(ON_KAFKA) >"$$report" 2>&1 & \
	$(PYTEST) $(addprefix --ignore=,$(ON_KAFKA)); others=$$?; \
	wait $$!; on_kafka=$$?; cat "$$report"; rm "$$report"; exit $$((others | on_kafka))
endif

lint: .venv/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# A one-node Apache Kafka on loopback. Needs Java 17 and Maven.
kafka: .venv/.dev
	$(BIN)/python -m tests.apache_kafka

bench: .venv/.bench
	$(BIN)/python -m benchmarks.speed $(ARGS)

quality: .venv/.service
	$(BIN)/python -m benchmarks.quality
	$(BIN)/python -m benchmarks.stories

reproduce: .venv/.bench
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.reproduce $(ARGS)

# Three brokers and three replicas under 200 faults. Needs Java 17 and Maven.
soak: .venv/.dev
	$(BIN)/python -m benchmarks.soak $(ARGS)

# After upgrading packages in .venv, record their versions.
pins: .venv/.bench
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "knapwindow needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.service: $(SETUP) | $(BIN)/python
	$(INSTALL) .
	@touch $@

.venv/.dev: $(SETUP) | $(BIN)/python
	$(INSTALL) '.[avro,dask,dev]'
	@touch $@ .venv/.service

# In an environment of its own, because it wants an older httpx than the tests have.
.venv/.generator: | $(BIN)/python
	$(PYTHON) -m venv .venv/generator
	.venv/generator/bin/pip install --quiet --disable-pip-version-check openapi-python-client==0.29.1
	@touch $@

.venv/.bench: $(SETUP) | $(BIN)/python
	$(INSTALL) '.[avro,bench,dask,dev]'
	@touch $@ .venv/.dev .venv/.service
