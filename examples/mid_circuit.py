"""Prints a Stim circuit in which one surface code is measured while another runs on."""

import stim

from examples.surgery import Point, checks


def mid_circuit(d: int = 5, *, measured: int = 10, rounds: int = 30, p: float = 0.005) -> stim.Circuit:
    """Both patches start in 0. L0 is the left one's Z, read in round `measured`. L1 is the right one's."""
    circuit = stim.Circuit()
    columns = [range(d), range(d + 1, 2 * d + 1)]
    # The measurements that say what each check should give next.
    known: dict[Point, list[int]] = {
        at: [] for own in columns for at in checks(own, range(d)) if sum(at) % 2 == 0
    }

    def measure(basis: str, qubits: list[Point]) -> int:
        paulis = [stim.target_pauli(x * d + y, basis) for x, y in qubits]
        circuit.append("MPP", stim.target_combined_paulis(paulis), p)
        return circuit.num_measurements - 1

    def read(name: str, records: list[int], arguments: list[int]) -> None:
        circuit.append(name, [stim.target_rec(k - circuit.num_measurements) for k in records], arguments)

    for t in range(rounds + 1):
        for patch, (own, end) in enumerate(zip(columns, (measured, rounds), strict=True)):
            data = [(x, y) for x in own for y in range(d)]
            now = {}
            if t < end:
                circuit.append("DEPOLARIZE1", [x * d + y for x, y in data], p)
                now = {
                    at: [measure("ZX"[sum(at) % 2], qubits)] for at, qubits in checks(own, range(d)).items()
                }
            elif t == end:
                final = {qubit: measure("Z", [qubit]) for qubit in data}
                now = {
                    at: [final[q] for q in qubits]
                    for at, qubits in checks(own, range(d)).items()
                    if sum(at) % 2 == 0
                }
                read("OBSERVABLE_INCLUDE", [final[own.start, y] for y in range(d)], [patch])
            for at in sorted(now.keys() & known.keys()):
                read("DETECTOR", now[at] + known[at], [*at, t])
            known |= now
    return circuit


if __name__ == "__main__":
    print(mid_circuit())
