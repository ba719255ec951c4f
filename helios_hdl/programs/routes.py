"""The cells that each gate needs. Every merge is straight, so there is little to choose."""

from collections.abc import Callable, Sequence

from ..graph.processor.grid import Grid

RULES = {
    "MXX": "its qubits in one row, with only free cells between",
    "MZZ": "its qubits in one column, with only free cells between",
    "CX": "a free corner in the control's column and the target's row, with only free cells between",
    "S": "a free neighbour in its column",
    "S_DAG": "a free neighbour in its column",
    "H": "a free neighbour in its column, and one in its row",
}


def line_between(grid: Grid, first: int, second: int) -> range:
    """The cells from one to another in the same row or column, with both, from west or north."""
    stride = 1 if first // grid.columns == second // grid.columns else grid.columns
    return range(min(first, second), max(first, second) + 1, stride)


def corner_of(grid: Grid, control: int, target: int) -> int:
    return target - target % grid.columns + control % grid.columns


def free_neighbours(grid: Grid, cell: int, basis: str, is_free: Callable[[int], bool]) -> list[int]:
    """Those with which a merge would measure XX, or ZZ."""
    sides = ((1, 0), (-1, 0)) if basis == "X" else ((0, 1), (0, -1))
    cells = (grid.neighbour(cell, *side) for side in sides)
    return [other for other in cells if other is not None and is_free(other)]


def has_route(grid: Grid, gate: str, cells: Sequence[int], is_free: Callable[[int], bool]) -> bool:
    """Whether a gate on these cells meets its rule."""

    def joins(first: int, second: int, basis: str) -> bool:
        part = 0 if basis == "X" else 1
        is_in_line = divmod(first, grid.columns)[part] == divmod(second, grid.columns)[part]
        return is_in_line and all(map(is_free, line_between(grid, first, second)[1:-1]))

    if gate in ("MXX", "MZZ"):
        return joins(cells[0], cells[1], gate[-1])
    if gate == "CX":
        corner = corner_of(grid, *cells)
        is_spare = corner not in cells and is_free(corner)
        return is_spare and joins(cells[0], corner, "Z") and joins(corner, cells[1], "X")
    return all(free_neighbours(grid, cells[0], basis, is_free) for basis in ("ZX" if gate == "H" else "Z"))
