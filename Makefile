# Each target installs what it needs: Python packages into .venv, Debian packages with apt-get.

PYTHON ?= python3
VENV ?= .venv
BOARD ?= rpi_pico2
PORT ?= /dev/ttyACM0

BIN := $(abspath $(VENV))/bin
STUBS := $(abspath $(VENV))/micropython-stubs
export PATH := $(BIN):$(PATH)

# RTKLIB, gpsd and Chromium (through Playwright) judge our output; PROJ has the geoid; git serves the installation test.
# gcc compiles the emulated chip's accelerator.
TEST_PACKAGES := chromium gcc git gpsd libc6-dev proj-data rtklib
ifneq ($(LANEFIX_QEMU_IMAGE)$(LANEFIX_QEMU_DOUBLE_IMAGE),)
TEST_PACKAGES += qemu-system-arm
endif

.PHONY: demo test lint chip docs bench build flash tools

demo: $(VENV)/installed
	$(BIN)/lanefix demo

test: lint tools
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal --ignore tests/chip

lint: $(VENV)/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	LANEFIX_STUBS=$(STUBS) $(BIN)/mypy --config-file mypy-firmware.ini

chip: tools
	@test -n "$(LANEFIX_CHIP_IMAGE)$(LANEFIX_CHIP_W_IMAGE)" || { echo "Set LANEFIX_CHIP_IMAGE; see docs/contributing/changing.md" >&2; exit 2; }
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal tests/chip -rs

docs: tools
	LANEFIX_ALL_DOCS=1 $(BIN)/pytest tests/docs -rs

bench: tools
	$(BIN)/python -m benchmarks.cost $(ARGS)

build: $(VENV)/installed
	$(BIN)/lanefix build --board $(BOARD) -o build/$(BOARD)

flash: $(VENV)/installed
	$(BIN)/lanefix flash --board $(BOARD) $(PORT)

tools: $(VENV)/installed-dev
	sh .ci/apt-install $(TEST_PACKAGES)
	$(BIN)/python -c "from lanefix.runtimes import start; start('wasm').close()"

$(BIN)/pip:
	command -v $(PYTHON) >/dev/null && $(PYTHON) -c "import ensurepip" 2>/dev/null || sh .ci/apt-install python3-venv
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml $(wildcard boards/*/*) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

# The MicroPython stubs would hide CPython's own modules, so they get a folder to themselves.
$(VENV)/installed-dev: pyproject.toml $(wildcard boards/*/*) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	$(BIN)/pip install --quiet --upgrade --target $(STUBS) "micropython-rp2-stubs==1.29.0.*"
	touch $@ $(VENV)/installed
