# Every target sets up what it needs, in .venv, from the versions in constraints.txt.

PYTHON ?= python3
PORT ?= 8470
KAFKA_PORT ?= 9092
FAULTS ?= 300
SEEDS ?= 500
BIN := .venv/bin

.PHONY: demo install bytecode test test-long lint kafka soak chaos image bench schemas words pictures calendars constraints

demo: .venv/installed
	$(BIN)/gatilho demo --port $(PORT)

install: .venv/installed

# The tests start Gatilho hundreds of times. Where Python is told to write no bytecode, each start would compile it all.
bytecode: .venv/installed-dev
	$(BIN)/python -m compileall -q -x '(^|/)\.[a-z]' .

test: CHOSEN = not long
test-long: CHOSEN = long
test test-long: bytecode
	sh tests/support/system-packages.sh
	$(BIN)/pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder -m "$(CHOSEN)"

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright

kafka: .venv/installed-dev
	$(BIN)/python tests/support/broker.py $(KAFKA_PORT)

soak: .venv/installed-dev
	SEEDS=$(SEEDS) $(BIN)/pytest --numprocesses auto -q tests/engine/test_invariants.py \
		tests/engine/doubts/test_damage.py tests/engine/partition/test_forwarding.py tests/state/test_simulation.py \
		tests/engine/test_fuzz.py tests/engine/intake/test_bulk_trades.py tests/files/test_formats.py \
		tests/engine/partition/test_short_cuts.py tests/engine/obligations/test_money.py \
		tests/engine/position/test_position.py tests/engine/doubts/test_second_opinions.py \
		tests/engine/lifecycle/test_openings.py tests/engine/notes/test_properties.py \
		tests/engine/notes/test_subscriptions.py tests/engine/partition/test_clients.py

chaos: .venv/installed-dev
	$(BIN)/python tests/support/cluster_chaos.py $(FAULTS)

image: .venv/installed-dev
	$(BIN)/python tests/support/image.py

bench: .venv/installed-dev .venv/installed-bench
	$(BIN)/python bench/run.py $(GROUPS)

schemas: .venv/installed
	$(BIN)/python -m gatilho.web.schemas docs/schemas

words: .venv/installed-dev
	$(BIN)/python -m gatilho.words.compilation

pictures: .venv/installed-dev
	$(BIN)/python tests/support/pictures.py

calendars: .venv/installed-dev
	$(BIN)/python -c 'import sys, gatilho.rules.holidays as h; sys.stdout.buffer.write(h.calendars_to_keep())' > rules/calendars.json

# Moves every pin to the newest version that pyproject.toml allows.
constraints:
	$(PYTHON) -m venv --clear .cache/pins
	.cache/pins/bin/pip install --quiet --editable '.[dev,bench]'
	.cache/pins/bin/pip freeze --exclude-editable > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Gatilho needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[$*]'
	@touch $@ .venv/installed
