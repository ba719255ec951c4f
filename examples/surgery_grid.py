"""Prints a Stim circuit that runs a program of lattice surgery on a grid of nine surface codes.

The patches are named as below. The two columns on the left start in 0, and the one on the right in +.

    a b c
    d e f
    g h i

A merge of two patches side by side measures ZZ, and a merge of one above another measures XX.
"""

from collections.abc import Sequence
from itertools import product

import stim

from examples.surgery import Point, checks

NAMES = "abcdefghi"
BASES = dict(zip(NAMES, "ZZX" * 3, strict=True))
#: The patches in each phase, where two letters are a merged pair. Patch g is measured before the last phase.
PROGRAM = (
    "a b c d e f g h i",
    "ab de cf g h i",
    "a b c d e f g h i",
    "a be c d fi gh",
    "a b c d e f g h i",
    "a b c d e f h i",
)
#: What each observable is: `ab` is the outcome of a merge, and `a` is a patch's last readout. The outcome of
#: the merge `be` is random, and after it only the product of the two readouts is known, which is `b e`.
OBSERVABLES = ("ab", "de", "cf", "fi", "gh", "a", "b e", "c", "d", "f", "g", "h", "i")


def _area(names: str, d: int) -> tuple[range, range]:
    """The columns and the rows of the qubits of one patch, or of a merged pair."""
    (top, left), (bottom, right) = (divmod(NAMES.index(name), 3) for name in (names[0], names[-1]))
    return range(left * (d + 1), right * (d + 1) + d), range(top * (d + 1), bottom * (d + 1) + d)


def _qubits(phase: str, d: int) -> dict[Point, tuple[str, str]]:
    """For each qubit in use: the basis in which it starts and ends, and its patch or its merge."""
    found: dict[Point, tuple[str, str]] = {}
    for names in phase.split():
        columns, rows = _area(names, d)
        found |= dict.fromkeys(product(columns, rows), ("X" if len(columns) > d else "Z", names))
        for name in names:
            found |= dict.fromkeys(product(*_area(name, d)), (BASES[name], name))
    return found


def _observable_on(qubit: Point, basis: str, names: str, d: int) -> int | None:
    """The observable that a qubit's last measurement is part of, if any.

    We read a logical Z along a patch's first column of qubits, and a logical X along its first row.
    """
    wanted = [k for k, own in enumerate(OBSERVABLES) if set(names) <= set(own.split())]
    return wanted[0] if wanted and qubit[basis == "X"] % (d + 1) == 0 else None


def surgery_grid(d: int = 3, lengths: Sequence[int] = (5,) * len(PROGRAM), p: float = 0.003) -> stim.Circuit:
    """The `PROGRAM`, with so many rounds in each phase. Data qubits and measurements fail with chance `p`."""
    circuit = stim.Circuit()

    def number(qubit: Point) -> int:
        return qubit[0] * 3 * (d + 1) + qubit[1]

    def measure(basis: str, qubits: Sequence[Point]) -> int:
        circuit.append(
            "MPP", stim.target_combined_paulis([stim.target_pauli(number(q), basis) for q in qubits]), p
        )
        return circuit.num_measurements - 1

    def read(name: str, records: list[int], arguments: Sequence[int]) -> None:
        circuit.append(name, [stim.target_rec(k - circuit.num_measurements) for k in records], arguments)

    phases = [phase for phase, rounds in zip(PROGRAM, lengths, strict=True) for _ in range(rounds)]
    before: dict[Point, tuple[str, str]] = {}
    # The qubits of each check in the round before, and its measurement.
    earlier: dict[Point, tuple[list[Point], list[int]]] = {}
    for t, phase in enumerate([*phases, ""]):
        qubits = _qubits(phase, d)
        # The qubits that start or end here, each with its basis and the measurements that give its value.
        known: dict[Point, tuple[str, list[int]]] = {}
        for qubit in sorted(qubits.keys() ^ before.keys()):
            basis, names = (qubits | before)[qubit]
            if qubit in qubits:
                circuit.append(f"R{basis}", [number(qubit)])
            known[qubit] = basis, [] if qubit in qubits else [measure(basis, [qubit])]
            if qubit in before and (observable := _observable_on(qubit, basis, names, d)) is not None:
                read("OBSERVABLE_INCLUDE", known[qubit][1], [observable])
        if qubits:
            circuit.append("DEPOLARIZE1", sorted(map(number, qubits)), p)

        layout = {at: own for names in phase.split() for at, own in checks(*_area(names, d)).items()}
        now = {at: (own, [measure("ZX"[sum(at) % 2], own)]) for at, own in layout.items()}
        for at in sorted(now | earlier):
            (own, records), (old, old_records) = (each.get(at, ([], [])) for each in (now, earlier))
            changed = sorted(set(own) ^ set(old))
            if all(known.get(qubit, "-")[0] == "ZX"[sum(at) % 2] for qubit in changed):
                read("DETECTOR", records + old_records + [k for q in changed for k in known[q][1]], [*at, t])
            # A new check between two patches is random. Together, such checks give the outcome of the merge.
            for names in {qubits[qubit][1] for qubit in own if not old} & ({*OBSERVABLES} - {*NAMES}):
                read("OBSERVABLE_INCLUDE", records, [OBSERVABLES.index(names)])
        before, earlier = qubits, now
    return circuit


if __name__ == "__main__":
    print(surgery_grid())
