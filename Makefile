PYTHON ?= python3
VENV ?= .venv
# ros is Kilted. For Jazzy's wheels use Python 3.12 and ROS=jazzy, or run `make test-jazzy`.
ROS ?= ros
PINS ?=
BIN := $(VENV)/bin

export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
# The wheels set their library path once for each environment, and a sourced ROS 2 would shadow them.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE PYTHONPATH AMENT_PREFIX_PATH LD_LIBRARY_PATH

.PHONY: demo test test-long prepare lint lint-page reference test-jazzy test-install test-gazebo watch-gazebo benchmark

demo: $(VENV)/.installed
	$(BIN)/safe-ltl demo rescue --moves 80

test: lint prepare
	$(BIN)/pytest -n 2 --dist worksteal

test-long: $(VENV)/.installed-tests prepare
	$(BIN)/pytest -n 2 --dist worksteal -m long

# Else every node that a test starts would compile the same loops, and some would not be done in time.
prepare: $(VENV)/.installed-tests
	$(BIN)/safe-ltl prepare

lint: $(VENV)/.installed-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy safe_ltl_planner benchmarks

# The operator's page. Only this needs Node.js.
lint-page:
	npx --yes @biomejs/biome@2.6.9 ci --error-on-warnings --colors=off

# The settings page and the JSON Schema of missions, after a change to their models.
reference: $(VENV)/.installed
	$(BIN)/python -m safe_ltl_planner.config.reference docs/settings.md

# What Ubuntu 24.04 users have.
test-jazzy:
	$(MAKE) .venv-jazzy/.installed-tests PYTHON=python3.12 VENV=.venv-jazzy ROS=jazzy PINS="'numpy==1.26.*' 'scipy==1.11.*'"
	.venv-jazzy/bin/safe-ltl prepare
	.venv-jazzy/bin/pytest -n 2 --dist worksteal -m 'not gazebo and not install'

# The guide's install, beside the Python packages that Ubuntu 24.04 has.
test-install: $(VENV)/.installed-tests
	$(BIN)/pytest -m install test/test_install.py

test-gazebo: .gazebo/bin/pipe
	unshare --map-root-user --net sh -c 'ip link set lo up && $(BIN)/pytest -m gazebo -s test/gazebo'

watch-gazebo: .gazebo/bin/pipe
	WATCH=1 $(BIN)/pytest -m gazebo -s 'test/gazebo/test_physics.py::test_the_rescue_on_gazebos_sensors[0]'

.gazebo/bin/pipe: test/gazebo/pipe.cc | $(VENV)/.installed-tests
	test/gazebo/install.sh .gazebo

benchmark: $(VENV)/.installed-tests
	$(BIN)/python -m benchmarks.speed $(FORESTS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --upgrade pip

$(VENV)/.installed: setup.py | $(BIN)/python
	@echo "Installing into $(VENV); this takes a minute or two."
	PYTHONWARNINGS=ignore $(BIN)/pip install --quiet --editable ".[$(ROS)]" $(PINS)
	@touch $@

$(VENV)/.installed-tests: $(VENV)/.installed
	PYTHONWARNINGS=ignore $(BIN)/pip install --quiet --editable ".[$(ROS),test,lint]" $(PINS)
	@touch $@
