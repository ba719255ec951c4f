"""Logical circuits, against Stim's own simulation of them."""

import random
import re

import numpy as np
import pytest
import stim

from helios_hdl.base.errors import HeliosError
from helios_hdl.graph.processor.machine import Machine
from helios_hdl.programs.compiler import compile_program
from helios_hdl.programs.program import columns_of
from helios_hdl.programs.routes import has_route
from tests.processor.raw import raw_reports
from tests.processor.support import BELL, DIAGONAL


def compiled(text, rows=2, columns=2, noise="uniform:0"):
    return compile_program(Machine(rows, columns, 3, noise), stim.Circuit(text))


def noiseless_reports(program, shots):
    values = raw_reports(program.machine.grid, program.rounds, program.injected, shots)
    assert sorted(values) == sorted(program.reports)
    return np.array([values[key] for key in program.reports], np.bool_).reshape(-1, shots).T


def relations(samples):
    """The parities that are the same in all shots, with their signs, in a canonical form."""
    basis, found = {}, []
    for number, column in enumerate([2 ** len(samples) - 1, *columns_of(samples)]):
        used = 1 << number
        while column.bit_length() in basis:
            other, theirs = basis[column.bit_length()]
            column, used = column ^ other, used ^ theirs
        if column:
            basis[column.bit_length()] = column, used
        else:
            found.append(used)
    return found


def random_circuit(grid, seed):
    rng = random.Random(seed)
    cells = rng.sample(range(grid.count), rng.randint(2, 4))
    lines = [f"QUBIT_COORDS({c % grid.columns}, {c // grid.columns}) {q}" for q, c in enumerate(cells)]
    alive, has_record = set(), False
    names = "R RX RY M MX MR MRX X Y Z TICK S S_DAG H H rec".split() + ["MXX", "MZZ", "CX"] * 5  # noqa: SIM905
    for name in rng.choices(names, k=45) + [None] * len(cells):
        qubits = rng.sample(range(len(cells)), 2 if name in ("MXX", "MZZ", "CX") else 1)
        name = name or rng.choice(["M", "MX"])
        own = [cells[qubit] for qubit in qubits]
        if name in ("MXX", "MZZ", "CX", "S", "S_DAG", "H"):
            if not has_route(grid, name, own, lambda cell: cell not in alive):
                continue
            alive.update(own)
        elif name[0] in "RM":
            (alive.update if name[0] == "R" else alive.difference_update)(own)
        elif name == "rec":
            name = f"C{rng.choice('XYZ')} rec[-1]" if has_record else "I"
        has_record |= name[0] == "M"
        signs = ["", "!"] if name[0] == "M" else [""]
        lines.append(name + "".join(f" {rng.choice(signs)}{q}" for q in qubits if name != "TICK"))
    return stim.Circuit("\n".join(lines))


@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 250), marks=pytest.mark.slow)])
def test_random_circuits_have_stims_parities_and_no_others(seeds):
    for seed in seeds:
        machine = Machine(*[(3, 3), (2, 4), (4, 2)][seed % 3], 3)
        circuit = random_circuit(machine.grid, seed)
        program = compile_program(machine, circuit)
        reports = noiseless_reports(program, 128)
        found = program.measurements(reports)
        assert relations(found) == relations(circuit.compile_sampler(seed=0).sample(128)), seed
        for number in range(program.measurement_count):
            keys, constant = program.parity([number])
            columns = [program.reports.index(key) for key in keys]
            assert ((reports[:, columns].sum(axis=1) + constant) % 2 == found[:, number]).all()


def test_a_bell_pair():
    program = compiled(BELL, noise="uniform:0.001")
    assert program.fault_tolerant and program.observables == [((1, 0), 1)]
    reports = noiseless_reports(program, 10)
    reports[3, -1] ^= True
    assert list(np.flatnonzero(program.wrong(reports))) == [3]
    assert len(program.physical_circuit().shortest_graphlike_error()) == 3
    assert [int(line, 16) for line in program.operations_hex().splitlines()] == program.rounds
    assert not compiled(DIAGONAL + "H 0").fault_tolerant


def test_gates_overlap_unless_a_tick_parts_them():
    square = "".join(f"QUBIT_COORDS({q % 2}, {q // 2}) {q}\n" for q in range(4))
    one, both, parted = (
        len(compiled(square + gates).rounds) for gates in ("MXX 0 1", "MXX 0 1 2 3", "MXX 0 1\nTICK\nMXX 2 3")
    )
    assert one == both == 4 and parted == 7
    assert len(compiled(square + "R 0\nREPEAT 50 {\nTICK\n}\nM 0").rounds) == 51
    assert compiled("").rounds == [0]


def test_a_long_loop_whose_frames_grow():
    row = "QUBIT_COORDS(0, 0) 0\nQUBIT_COORDS(2, 0) 1\nQUBIT_COORDS(1, 2) 2\n"
    program = compiled(row + "MXX 0 1\nREPEAT 5000 {\nMXX 0 1\nDETECTOR rec[-1] rec[-2]\nCX 2 1\n}", 3, 3)
    assert max(len(program.parity(check.measurements).keys) for check in program.detectors) < 10


def test_a_file_as_windows_saves_it(tmp_path):
    path = tmp_path / "bell.stim"
    text = "# A {comment\n" + BELL.replace("CX 0 1", "repeat[a#{] 1 {  # once\n\tcnot 0 1\n}")
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    assert compile_program(Machine(2, 2, 3), path).rounds == compiled(BELL).rounds
    path.write_text(text + "\nNONSENSE 0")
    with pytest.raises(HeliosError, match=r"Line 12 of .*bell.stim"):
        compile_program(Machine(2, 2, 3), path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SWAP 0 1", "Line 3 .* cannot run SWAP"),
        ("CZ 0 1", "Line 3 .* needs a measurement"),
        ("CX sweep[0] 1", "Line 3 .* needs a measurement"),
        ("M(0.1) 0", "Line 3 .* noise"),
        ("M 0\nDETECTOR rec[-2]", "Line 4 .* names no measurement"),
        ("MX 0\nDETECTOR rec[-1]", "Line 4 .* random"),
        ("OBSERVABLE_INCLUDE(0) X0", "Line 3 .* only measurements"),
        ("REPEAT 1000000000000 {\nM 0\n}", "the limit is 1,000,000"),
        ("MXX 0 1\nMZZ 0 1", "Line 3 .* No placement .* This line alone would work with `QUBIT"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(HeliosError, match=message):
        compiled(DIAGONAL + text)


@pytest.mark.parametrize(
    "text",
    [
        DIAGONAL + "MXX 0 1",
        DIAGONAL + "MZZ 0 1\nH 0 1",
        DIAGONAL + "QUBIT_COORDS(0, 1) 2\nR 2\nCX 0 1",
        DIAGONAL + "QUBIT_COORDS(0, 0) 2\nR 0 2",
        DIAGONAL + "QUBIT_COORDS(0.5, 7) 2\nR 0 2",
        "H 0\nCX 0 1 1 2 2 3 3 4 4 5\nM 0 1 2 3 4 5",
    ],
)
def test_the_placement_that_a_refusal_gives_works(text):
    with pytest.raises(HeliosError, match=r"Line \d.* The program would work with") as refused:
        compiled(text)
    advice = str(refused.value).partition("would work with")[2]
    size = re.search(r"--processor (\d+)x(\d+)", advice)
    compiled("\n".join([text, *re.findall("`(.*?)`", advice)]), *map(int, size.groups() if size else ()))
