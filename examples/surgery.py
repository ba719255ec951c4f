"""Prints a Stim circuit that measures ZZ on two surface codes, by lattice surgery."""

from itertools import product

import stim

Point = tuple[int, int]


def checks(columns: range, rows: range) -> dict[Point, list[Point]]:
    """The qubits around each corner of a patch. A check is of Z where its x + y is even, and else of X."""
    found = {}
    for x, y in product(range(columns.start, columns.stop + 1), range(rows.start, rows.stop + 1)):
        qubits = [(i, j) for i in (x - 1, x) for j in (y - 1, y) if i in columns and j in rows]
        if len(qubits) == 4 or (len(qubits) == 2 and (y in (rows.start, rows.stop)) == ((x + y) % 2 == 0)):
            found[x, y] = qubits
    return found


def surgery(d: int = 3, *, idle: int = 5, merged: int = 5, split: int = 5, p: float = 0.005) -> stim.Circuit:
    """Both patches start in 0. L0 is the left one's Z, and L1 is the outcome of the surgery."""
    circuit, gap = stim.Circuit(), [(d, y) for y in range(d)]
    apart = checks(range(d), range(d)) | checks(range(d + 1, 2 * d + 1), range(d))
    together = checks(range(2 * d + 1), range(d))
    # The measurements that say what each check should give next.
    known: dict[Point, list[int]] = {at: [] for at in apart if sum(at) % 2 == 0}

    def numbers(qubits: list[Point]) -> list[int]:
        return [x * d + y for x, y in qubits]

    def measure(basis: str, qubits: list[Point]) -> int:
        circuit.append(
            "MPP", stim.target_combined_paulis([stim.target_pauli(q, basis) for q in numbers(qubits)]), p
        )
        return circuit.num_measurements - 1

    def read(name: str, records: list[int], arguments: list[int]) -> None:
        circuit.append(name, [stim.target_rec(k - circuit.num_measurements) for k in records], arguments)

    for t, layout in enumerate([apart] * idle + [together] * merged + [apart] * split):
        if t == idle:
            circuit.append("RX", numbers(gap))
        if t == idle + merged:
            ends = {qubit: measure("X", [qubit]) for qubit in gap}
            known = {at: known[at] + [ends[q] for q in together[at] if q in ends] for at in apart}
        data = sorted({qubit for qubits in layout.values() for qubit in qubits})
        circuit.append("DEPOLARIZE1", numbers(data), p)
        now = {at: [measure("ZX"[sum(at) % 2], qubits)] for at, qubits in layout.items()}
        for at in sorted(now.keys() & known.keys()):
            read("DETECTOR", now[at] + known[at], [*at, t])
        if t == idle:
            read("OBSERVABLE_INCLUDE", [now[at][0] for at in sorted(now.keys() - apart.keys())], [1])
        known = now

    final = {qubit: measure("Z", [qubit]) for qubit in data}
    for at in sorted(at for at in apart if sum(at) % 2 == 0):
        read("DETECTOR", known[at] + [final[qubit] for qubit in apart[at]], [*at, t + 1])
    read("OBSERVABLE_INCLUDE", [final[0, y] for y in range(d)], [0])
    return circuit


if __name__ == "__main__":
    print(surgery())
