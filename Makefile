# `make` generates, simulates and synthesizes a decoder into build/. `make help` lists the rest.

D ?= 5
P ?= 0.001
PE ?= fast
BOARD ?= ulx3s
# More design options, such as OPTIONS="--window 10 --commit 5".
OPTIONS ?=
PYTHON ?= python3
# With CIRCUIT=memory.stim, `helios plan` chooses the decoder for a round every ROUND_TIME on CHIP.
# With DESIGN_FILE=decoder.toml, that file is the decoder.
CIRCUIT ?=
DESIGN_FILE ?=
ROUND_TIME ?= 1us
CHIP ?= $(BOARD)
PREFER ?= accuracy
# The groups of designs that `make fit` fits again, such as REFIT=incremental. By default, all.
REFIT ?=
# A file's name reaches a command through the environment, so that it stays text whatever it holds.
override CIRCUIT := $(value CIRCUIT)
override DESIGN_FILE := $(value DESIGN_FILE)
export CIRCUIT DESIGN_FILE

VENV := .venv
BIN := $(VENV)/bin
ifeq ($(CIRCUIT)$(DESIGN_FILE),)
SHOTS ?= 100000
# With no circuit and no design file, only a BOARD or a CHIP that you name sets the family.
FAMILY ?= $(if $(filter-out file,$(origin BOARD) $(origin CHIP)),,xcup)
DESIGN := -d $(D) --pe $(PE) $(OPTIONS)
NOISE := -p $(P)
STEM := build/helios_d$(D)
else
DESIGN := --design $(if $(CIRCUIT),build/plan.toml,"$$DESIGN_FILE" $(OPTIONS))
PLANNED := $(if $(CIRCUIT),plan)
STEM := build/decoder
endif
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
ASK := $(BIN)/python -m helios_boards.for_make
MEASURE := $(BIN)/python -m benchmarks measure
PARTS := bench accuracy distances planning streaming folded realtime incremental tiles heavy system processor rules soft learning end-to-end
# Shows a report, and keeps it only if its command succeeds.
report = mkdir -p build && $(1) > $(2).part && mv $(2).part $(2) && cat $(2) || { rm -f $(2).part; exit 1; }

.PHONY: all plan generate simulate synth bitstream program test test-all test-long formal lint results stale paper $(PARTS) fit docs site clean help
.NOTPARALLEL:

all: generate simulate synth ## generate, simulate and synthesize distance D, or a decoder for CIRCUIT

plan: $(VENV)/full ## choose a decoder for CIRCUIT, into build/plan.toml
	@$(if $(CIRCUIT),,echo "Name a circuit, as in: make plan CIRCUIT=memory.stim" >&2; exit 2)
	clock=$(if $(filter bitstream,$(MAKECMDGOALS)),$$($(ASK) clock "$(BOARD)")) && \
	$(BIN)/helios plan --circuit="$$CIRCUIT" $(if $(DESIGN_FILE),--design="$$DESIGN_FILE") --round-time "$(ROUND_TIME)" --chip "$(CHIP)" $$clock --prefer $(PREFER) $(OPTIONS) -o build/plan.toml

generate: $(VENV)/base $(PLANNED) ## Verilog and its manifest
	$(BIN)/helios generate $(DESIGN) -o $(STEM).v

simulate: $(VENV)/base $(PLANNED) ## SHOTS shots, at error rate P or with the circuit's own noise
	@$(call report,$(BIN)/helios simulate $(DESIGN) $(NOISE) $(if $(SHOTS),--shots $(SHOTS)),$(STEM)_simulate.txt)

synth: $(VENV)/$(if $(filter xcup xc7,$(FAMILY)),base,full) $(PLANNED) ## area for BOARD, CHIP or FAMILY: xcup, xc7, or ecp5 with the routed clock
	@family=$(or $(FAMILY),$$($(ASK) family "$(CHIP)")) || exit; \
	$(call report,$(BIN)/helios synth $(DESIGN) --family $$family,$(STEM)_$$family.txt)

bitstream: $(VENV)/full $(PLANNED) ## a bitstream for BOARD: ulx3s, ecp5-5g-evn, vcu129 through Vivado, or one that you added
	$(BIN)/helios bitstream $(DESIGN) --board $(BOARD) -o build/$(BOARD)

program: $(VENV)/full ## load the last bitstream into BOARD
	$(BIN)/helios program --board $(BOARD) build/$(BOARD)/helios.bit

test: $(VENV)/full ## a quick test of every feature, in about 5 minutes
	$(BIN)/pytest -n auto --dist worksteal

test-all: $(VENV)/full ## the rest of what CI runs
	$(BIN)/pytest -n auto --dist worksteal -m "slow and not long"

test-long: $(VENV)/full ## the tests that are too slow for CI: d=13 on Verilator, bitstreams, installs, more proofs
	$(BIN)/pytest -n auto -m long

formal: $(VENV)/full ## every formal check
	$(BIN)/pytest -n auto -m "" tests/formal

lint: $(VENV)/full ## ruff, mypy and the import layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

results: $(VENV)/full ## measure every figure of the manual that is stale; AGAIN=1 for the current ones too
	$(MEASURE) $(if $(AGAIN),--again)

stale: $(VENV)/full ## list the stale figures, and measure none
	$(BIN)/python -m benchmarks stale $(FROM)

# Each of these is one part of `results`.
paper: $(VENV)/full ## the paper's figures, into build/results; QUICK=1 for a first look
	$(MEASURE) $(if $(QUICK),paper-quick,paper) $(if $(AGAIN),--again)

bench: ## the clock of both PEs, and the speed of the software
accuracy: ## logical errors beside PyMatching's; needs the outside data
distances: ## logical errors beside correlated PyMatching's as the code grows
planning: ## plan's estimates against synthesis and routing
streaming: ## the speed and area of the dedicated array with a window
folded: ## what a window costs in logical errors, on each core
realtime: ## the folded core's speed, area and clock
incremental: ## the incremental core's speed, area and clock
tiles: ## tiled cores' speed and area
heavy: ## speed under heavy noise; needs the outside data
system: ## what options cost in area, and the host link's rate
processor: ## a whole machine's decoder: cycles, failures, area and bitstreams
rules: ## the incremental core at the noise of real chips: errors, speed and area; needs the outside data
soft: ## what soft readout gains in logical errors, and costs in area and time
learning: ## logical errors with a learned prior, and the time to learn; needs the outside data
end-to-end: ## sampled measurements through a bundle's Verilog; needs the outside data
$(PARTS): $(VENV)/full
	$(MEASURE) $@ $(if $(AGAIN),--again)

fit: $(VENV)/full ## fit the coefficients of plan's estimate of area; needs the outside data
	$(BIN)/python -m benchmarks.fit $(REFIT)

docs: $(VENV)/full ## put the stored figures into the manual; FROM="folded system" for some parts, FROM=code for none
	$(BIN)/python -m benchmarks publish $(FROM)

site: $(VENV)/full ## the manual as a web site, in build/site
	$(BIN)/mkdocs build --strict

clean: ## remove build/
	rm -rf build

help:
	@sed -n 's/^\([a-z-]*\):.* ## /\1|/p' Makefile | awk -F'|' '{printf "make %-10s %s\n", $$1, $$2}'

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Helios needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/base: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable .
	@touch $@

$(VENV)/full: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable ".[dev]"
	@touch $(VENV)/base $@
