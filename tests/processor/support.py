"""Runs of random programs, and what a decoder makes of them."""

from functools import cache

import numpy as np

from helios_hdl import Design, Machine
from helios_hdl.base.bits import from_integers, to_integer, unpack
from helios_hdl.graph.processor.reports import Key
from helios_sim import NoisyMachine
from helios_sim.processor.ideal import IdealChecker
from helios_sim.processor.random_programs import random_rounds
from helios_sim.reference.processor.run import Reported

#: The flags of `processor(2, 2)`, and a program for it whose two measurements always differ.
FLAGS = ["--processor", "2x2", "-d", "3", "--noise", "uniform:0.002"]
DIAGONAL = "QUBIT_COORDS(0, 0) 0\nQUBIT_COORDS(1, 1) 1\n"
BELL = DIAGONAL + "RX 0\nR 1\nCX 0 1\nM 0 !1\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-2]\n"


@cache
def processor(rows, columns, distance=3, noise="uniform:0.002", **options):
    return Design.from_processor(rows, columns, distance, noise, **options)


def random_run(design, seed, rounds, noise=None, **variety):
    """A program, and the beats of one shot of it."""
    own = design.machine
    machine = Machine(own.rows, own.columns, own.distance, noise or own.noise)
    program = list(random_rounds(machine.grid, seed, rounds, **variety))
    noisy = NoisyMachine(machine, seed)
    beats = [{"operations": word, "measurements": noisy.step(word, injected)} for word, injected in program]
    return program, [beat | {"last": int(beat is beats[-1])} for beat in beats]


def garbled(design, beats, seed, share):
    """With random operations in a `share` of the cells' rounds."""
    random, grid = np.random.default_rng(seed), design.machine.grid
    found = []
    for beat in beats:
        hit = np.flatnonzero(random.random(grid.count) < share).tolist()
        changes = sum(int(random.choice([1, 2, 4, 8, 16, random.integers(32)])) << 5 * cell for cell in hit)
        found.append(beat | {"operations": beat["operations"] ^ changes})
    return found


def bits_of(design, beats):
    layout = design.plan.ports.syndrome
    words = [sum(value << layout[name].offset for name, value in beat.items()) for beat in beats]
    return unpack(from_integers(words, layout.size), layout.size)


def reports_in(log):
    """Each report as a dict, with its clock edge."""
    results = log.results
    return [
        {"edge": int(edge)} | {name: to_integer(rows[k]) for name, rows in results.fields.items()}
        for k, edge in enumerate(results.edges)
    ]


def of_cells(reports):
    return sorted(Reported(*map(each.get, Reported._fields)) for each in reports if each["what"] != 3)


def forbidden(design, program, reports, *, early=False):
    """The reports that ideal qubits forbid. With `early`, a readout's early value counts."""
    assert not any(each["invalid"] or each["overflow"] or each["unexplained"] for each in reports)
    chosen = (
        each for each in reports if each["what"] in (1, 2) or (not each["what"] and each["final"] != early)
    )
    values = {Key(each["what"], each["cell"], each["round"]): each["value"] for each in chosen}
    checker = IdealChecker(design.machine.grid)
    return [key for word, injected in program for key in checker.forbidden(word, injected, values)]
