# Everything runs in .venv, on ROS 2 wheels: no ROS installation is needed.
PYTHON ?= python3
BIN := .venv/bin

# A sourced ROS installation must not mix with the wheels.
unexport PYTHONPATH AMENT_PREFIX_PATH LD_LIBRARY_PATH RMW_IMPLEMENTATION
export OPENBLAS_NUM_THREADS := 1

.PHONY: setup demo latency lint test

setup: .venv/installed

.venv/installed: setup.py package.xml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[tools,bags,ros,test,lint]'
	touch $@

# make demo ARGS='--help' lists the options.
demo: setup
	$(BIN)/python -m bult_ros.nodes.demo $(ARGS)

latency: setup
	$(BIN)/python -m bult_ros.nodes.latency $(ARGS)

lint: setup
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy bult_ros
	$(BIN)/lint-imports

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)
