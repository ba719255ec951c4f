"""The cell of each logical qubit. If the circuit's own placement fails, this looks for one that works."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..base import limits
from ..base.errors import HeliosError
from ..graph.processor.grid import Grid
from .reader import READOUTS, RESETS, ROUTED, Gate, Source, refusal
from .routes import RULES, has_route

#: How many routes a search tries on one grid. It only serves a message, so it must not take long.
_PATIENCE = 100_000

_Coordinates = dict[int, Sequence[float]]


class _Need(NamedTuple):
    """A gate that needs a route. `alive` has a bit for each qubit that is then using its cell."""

    name: str
    qubits: tuple[int, ...]
    alive: int

    def is_met(self, grid: Grid, cell_of: dict[int, int], qubit_in: dict[int, int]) -> bool:
        def is_free(cell: int) -> bool:
            return cell not in qubit_in or not self.alive >> qubit_in[cell] & 1

        return has_route(grid, self.name, [cell_of[qubit] for qubit in self.qubits], is_free)


def _needs(gates: list[Gate]) -> dict[_Need, int]:
    """Each different need, with its first line."""
    found: dict[_Need, int] = {}
    alive = 0
    for gate in gates:
        if gate.name in READOUTS:
            alive &= ~(1 << gate.qubits[0])
        elif gate.name in RESETS or gate.name in ROUTED:
            alive |= sum(1 << qubit for qubit in gate.qubits)
            if gate.name in ROUTED:
                found.setdefault(_Need(gate.name, gate.qubits, alive), gate.line)
    return found


def _coordinates(gates: list[Gate]) -> _Coordinates:
    """Each qubit's last ones. Stim's own function joins those of a qubit that is placed twice."""
    found: _Coordinates = {}
    shift = [0.0, 0.0]
    for gate in gates:
        if gate.name == "SHIFT_COORDS":
            for axis, step in enumerate(gate.coordinates[:2]):
                shift[axis] += step
        elif gate.name == "QUBIT_COORDS":
            found[gate.qubits[0]] = [at + by for at, by in zip(gate.coordinates, shift, strict=False)]
    return found


def _cell_at(grid: Grid, at: Sequence[float]) -> int | None:
    if len(at) < 2 or at[0] not in range(grid.columns) or at[1] not in range(grid.rows):
        return None
    return int(at[1]) * grid.columns + int(at[0])


def _search(grid: Grid, wishes: _Coordinates, needs: list[_Need]) -> dict[int, int] | None:
    """Backtrack over the qubits, each from the cell nearest to its wish. So the last ones move first."""

    def candidates(qubit: int) -> Iterator[int]:
        x, y, *_ = *wishes[qubit], 0, 0
        distances = [
            abs(column - x) + abs(row - y) for row in range(grid.rows) for column in range(grid.columns)
        ]
        return iter(sorted(range(grid.count), key=distances.__getitem__))

    order = list(wishes)
    depth_of = {qubit: depth for depth, qubit in enumerate(order)}
    needs_at = [(max(depth_of[qubit] for qubit in need.qubits), need) for need in needs]
    cell_of: dict[int, int] = {}
    qubit_in: dict[int, int] = {}
    stack = [candidates(order[0])]
    effort = 0
    while stack and effort < _PATIENCE:
        qubit = order[len(stack) - 1]
        qubit_in.pop(cell_of.pop(qubit, -1), None)
        cell = next((cell for cell in stack[-1] if cell not in qubit_in), None)
        if cell is None:
            stack.pop()
            continue
        cell_of[qubit], qubit_in[cell] = cell, qubit
        effort += 1 + len(needs)
        if all(need.is_met(grid, cell_of, qubit_in) for depth, need in needs_at if depth < len(stack)):
            if len(stack) == len(order):
                return cell_of
            stack.append(candidates(order[len(stack)]))
            effort += grid.count // 8 - len(needs)
    return None


def _advice(grid: Grid, wishes: _Coordinates, needs: list[_Need]) -> str | None:
    """The changes that would meet the needs, on this grid or on a larger one."""
    sizes = [(grid.rows + down, grid.columns + across) for down, across in ((0, 0), (0, 1), (1, 0), (1, 1))]
    sizes += [(max(grid.rows, side), max(grid.columns, side)) for side in (3, 5, 9, 17, len(wishes) + 1)]
    for size in sorted(set(sizes), key=lambda size: (size[0] * size[1], size)):
        larger = Grid(*size, grid.distance)
        if not len(wishes) <= larger.count <= limits.CELLS or larger.qubit_count > limits.PROCESSOR_QUBITS:
            continue
        if found := _search(larger, wishes, needs):
            changes = [f"--processor {larger.rows}x{larger.columns}"] * (larger != grid)
            return ", ".join(
                changes
                + [
                    f"`QUBIT_COORDS({cell % larger.columns}, {cell // larger.columns}) {qubit}`"
                    for qubit, cell in sorted(found.items())
                    if cell != _cell_at(larger, wishes[qubit])
                ]
            )
    return None


def _remedy(grid: Grid, wishes: _Coordinates, needs: list[_Need], culprits: Sequence[int]) -> str:
    """`needs` starts with the one that is not met, if that is the trouble."""
    wishes = {qubit: wishes[qubit] for qubit in sorted(wishes, key=culprits.__contains__)}
    if advice := _advice(grid, wishes, needs):
        return f"The program would work with {advice}."
    hopeless = "No placement was found that suits every gate, so use fewer sorts of gate on the same qubits."
    # With the culprits first, the others make way for them.
    advice = _advice(grid, dict(reversed(wishes.items())), needs[:1])
    return f"{hopeless} This line alone would work with {advice}." if advice else hopeless


def placed(grid: Grid, source: Source) -> dict[int, int]:
    """The cell of each qubit that the circuit uses. A placement in which some gate cannot run is refused."""
    lines: dict[int, int] = {}
    for gate in source.gates:
        if gate.name != "QUBIT_COORDS":
            for qubit in gate.qubits:
                lines.setdefault(qubit, gate.line)
    limits.require_within(
        "logical qubits in use", len(lines), limits.CELLS, "Use qubits again after a reset."
    )
    given = _coordinates(source.gates)
    wishes: _Coordinates = {qubit: given.get(qubit, ()) for qubit in lines}
    lines |= {gate.qubits[0]: gate.line for gate in source.gates if gate.name == "QUBIT_COORDS"}
    needs = _needs(source.gates)

    def refused(line: int, cause: str, culprits: Sequence[int], *unmet: _Need) -> HeliosError:
        return refusal(source.name, line, f"{cause}. {_remedy(grid, wishes, [*unmet, *needs], culprits)}")

    qubit_in: dict[int, int] = {}
    for qubit, at in wishes.items():
        cell = _cell_at(grid, at)
        if cell is None or cell in qubit_in:
            if len(at) < 2:
                cause = "has no QUBIT_COORDS(column, row)"
            elif cell is None:
                cause = f"is at ({at[0]:g}, {at[1]:g}), and the cells are (0, 0) to "
                cause += f"({grid.columns - 1}, {grid.rows - 1})"
            else:
                cause = f"is in the same cell as qubit {qubit_in[cell]}"
            raise refused(lines[qubit], f"qubit {qubit} {cause}", [qubit])
        qubit_in[cell] = qubit
    cell_of = {qubit: cell for cell, qubit in qubit_in.items()}
    for need, line in needs.items():
        if not need.is_met(grid, cell_of, qubit_in):
            cause = f"`{need.name} {' '.join(map(str, need.qubits))}` needs {RULES[need.name]}"
            raise refused(line, cause, need.qubits, need)
    return cell_of
