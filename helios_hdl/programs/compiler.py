"""`compile_program`, which takes a logical circuit through the other modules here."""

from os import PathLike

import stim

from ..graph.processor.machine import Machine
from ..graph.processor.sums import ZERO
from .placement import placed
from .program import Check, Program, columns_of, parity_of
from .reader import PAULIS, READOUTS, RESETS, Gate, Source, read, refusal
from .surgery import ONE, Qubit, Surgery

#: A random parity has the same value in so many shots too rarely to matter.
_SHOTS = 64

#: The line of a detector or an observable, and its measurements.
_Declared = tuple[int, list[int]]


def _run(surgery: Surgery, gate: Gate, qubits: list[Qubit], control: int) -> int | None:
    """Run a gate, and return its outcome if it has one."""
    name = gate.name
    if name in READOUTS:
        outcome = surgery.measure(qubits[0], READOUTS[name])
        if name in ("MR", "MRX"):
            surgery.discard(qubits[0], then=READOUTS[name])
        return outcome
    if name in ("MXX", "MZZ"):
        return surgery.measure_pair(qubits[0], qubits[1], name[-1])
    if name in RESETS:
        surgery.discard(qubits[0], then=RESETS[name])
        surgery.wake(qubits[0])
    elif name in PAULIS:
        surgery.pauli(qubits[0], name, control)
    elif name == "CX":
        surgery.cx(*qubits)
    elif name in ("S", "S_DAG", "H"):
        for basis in "ZXZ" if name == "H" else "Z":
            surgery.root(qubits[0], basis)
        if name == "S_DAG":
            surgery.pauli(qubits[0], "Z")
    elif name == "TICK":
        surgery.timeline.tick()
    return None


def _checks(source: Source, *groups: list[_Declared]) -> list[list[Check]]:
    """Find each one's value with no noise, and refuse one that has none."""
    columns = columns_of(source.circuit.compile_sampler(seed=0).sample(_SHOTS))

    def check(line: int, measurements: list[int]) -> Check:
        shots = parity_of(columns, measurements)
        if shots not in (0, 2**_SHOTS - 1):
            raise refusal(
                source.name,
                line,
                "this parity is random even with no noise, so it cannot show an error. "
                "Include the measurements that determine it, or leave it out.",
            )
        return Check(tuple(measurements), shots & 1)

    return [[check(*declared) for declared in group] for group in groups]


def compile_program(machine: Machine, circuit: stim.Circuit | str | PathLike[str]) -> Program:
    """Schedule a Stim circuit on logical qubits, or the one at a path."""
    source = read(circuit)
    qubits = {qubit: Qubit(cell) for qubit, cell in placed(machine.grid, source).items()}
    surgery = Surgery(machine.grid)
    outcomes: list[int] = []
    detectors: list[_Declared] = []
    observables: list[_Declared] = [(0, []) for _ in range(source.circuit.num_observables)]
    for gate in source.gates:
        records = [len(outcomes) + back for back in gate.records]
        if not all(0 <= record < len(outcomes) for record in records):
            cause = f"a rec[] names no measurement, since {len(outcomes):,} come before it"
            raise refusal(source.name, gate.line, f"{cause}. The latest is rec[-1].")
        if gate.name == "DETECTOR":
            detectors.append((gate.line, records))
        elif gate.name == "OBSERVABLE_INCLUDE":
            _, included = observables[gate.number]
            included += records
            observables[gate.number] = gate.line, included
        elif gate.name != "QUBIT_COORDS":
            control = outcomes[records[0]] if records else ONE
            outcome = _run(surgery, gate, [qubits[qubit] for qubit in gate.qubits], control)
            if outcome is not None:
                outcomes.append(surgery.sums.add(outcome, ONE if gate.inverted else ZERO))
    for qubit in qubits.values():
        surgery.discard(qubit)
    rounds, injected = surgery.timeline.rounds(), surgery.timeline.injected
    checked_detectors, checked_observables = _checks(source, detectors, observables)
    return Program(
        machine,
        rounds,
        injected,
        surgery.reports,
        checked_detectors,
        checked_observables,
        surgery.sums,
        outcomes,
    )
