PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
SOURCE := cli common gateway partner services workers
QUICK := tests/standard tests/domain tests/chain tests/partner/test_compose.py tests/console/test_words.py
FROM ?= /backups
SEEDS ?= 1000
COMPOSE ?= docker compose

.PHONY: demo test test-slow quick simulate soak fuzz bench pages sizes lint site up restore down up-apart down-apart remove-apart lock

demo: $(VENV)/.installed  ## Run the standard's worked case
	@$(BIN)/signaalketen demo

test: $(VENV)/.developing  ## Run the tests, on servers of their own
	@echo "This starts RabbitMQ and PostgreSQL servers of its own, on free ports, and tests against them."
	@echo "That takes about 10 minutes on 2 cores. 'make quick' needs no server, and takes one."
	@$(BIN)/python -m compileall -q $(SOURCE) tests/support  # they start a thousand processes
	$(BIN)/pytest -n 4 --dist worksteal -m "not slow" $(ARGS)

test-slow: $(VENV)/.developing  ## Containers, other people's tools, the guides, and what has to wait long
	@$(BIN)/python -m compileall -q $(SOURCE) tests/support
	$(BIN)/pytest -n 3 --dist loadfile -m slow $(ARGS)

quick: $(VENV)/.developing  ## The standard, the rules and the embedded chain, without servers
	$(BIN)/pytest -n 2 -q -m "not slow" --without-servers $(QUICK) $(ARGS)

simulate: $(VENV)/.developing  ## Seeded faults, without servers. ARGS='--replay 7' shows one seed
	$(BIN)/python -m tests.simulation $(ARGS)

soak: $(VENV)/.developing  ## 1,000 simulated seeds, then 10,000 submissions under 100 real faults
	$(BIN)/python -m tests.simulation --seeds $(SEEDS)
	$(BIN)/python -m tests.soak $(ARGS)

fuzz: $(VENV)/.developing  ## Five minutes of damaged files at the door
	$(BIN)/python -m tests.fuzz $(ARGS)

bench: $(VENV)/.developing $(VENV)/peers/.installed  ## Our chain beside empty frameworks
	@$(BIN)/python -m compileall -q $(SOURCE)
	$(BIN)/python -m benchmarks.speed $(ARGS)

pages: $(VENV)/.developing  ## The console, with 10,000 signals
	$(BIN)/python -m benchmarks.pages $(ARGS)

sizes: $(VENV)/.developing  ## Time and memory at the limits
	$(BIN)/python -m benchmarks.sizes $(ARGS)

lint: $(VENV)/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

site: .env  ## Choose SITE=zn, nza or both, and start nothing. .env remembers it
	@$(PYTHON) deploy/sites.py choose "$(SITE)"

# The other site's workers are orphans. Compose says that `migrate` failed, but not why.
up: site  ## Start the chain in containers, or one SITE
	@chmod a+r deploy/signaalketen.toml 2>/dev/null || true  # the containers have a user of their own
	$(COMPOSE) build
	@$(PYTHON) deploy/sites.py keys
	$(COMPOSE) up --detach --wait --remove-orphans || { $(COMPOSE) logs --tail 5 migrate backup; exit 1; }
	@$(PYTHON) deploy/sites.py remind

restore: site  ## Fill an empty database from FROM, with the key in IDENTITY, and start the chain
	@test -n "$(IDENTITY)" || { echo "Give the backups' key: make restore IDENTITY=FILE" >&2; exit 2; }
	$(COMPOSE) build
	@$(PYTHON) deploy/sites.py keys --new
	$(COMPOSE) up --detach --wait postgres rabbitmq
	deploy/signaalketen restore "$(FROM)" --identity "$(IDENTITY)" $(if $(NEXT_NUMBER),--next-number $(NEXT_NUMBER))
	@$(MAKE) --no-print-directory -s up >/dev/null

down:  ## Stop them, and keep their data
	@$(PYTHON) deploy/sites.py refresh
	$(COMPOSE) down --remove-orphans

up-apart:  ## Start ZN and NZa as two installations on this machine
	@$(PYTHON) deploy/sites.py up

down-apart:  ## Stop both, and keep their data
	@$(PYTHON) deploy/sites.py down

remove-apart:  ## Stop both, and delete their data, passwords and keys
	@$(PYTHON) deploy/sites.py remove

lock:  ## Pin the dependencies again, with uv
	uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate pyproject.toml -o requirements.txt
	uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate pyproject.toml --extra dev -c requirements.txt -o requirements-dev.txt

# Made once: the servers keep the first passwords that they see.
.env:
	@umask 077 && $(PYTHON) -c 'import secrets; [print(f"{name}_PASSWORD={secrets.token_hex(24)}") for name in ("POSTGRES", "RABBITMQ")]' > $@
	@echo "Wrote new passwords to .env"

$(VENV)/.installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("This needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	@echo "Installing into $(VENV) ..."
	@$(PYTHON) -m venv $(VENV)
	@$(PIP) -r requirements.txt -e .
	@touch $@

$(VENV)/.developing: $(VENV)/.installed requirements-dev.txt
	@echo "Installing the test tools ..."
	@$(PIP) -r requirements-dev.txt
	@touch $@

# In an environment of their own: the product does not depend on them.
$(VENV)/peers/.installed: benchmarks/peers/requirements.txt
	@echo "Installing the peers ..."
	@$(PYTHON) -m venv $(VENV)/peers
	@$(VENV)/peers/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	@touch $@

.DELETE_ON_ERROR:
