"""The gates of one round of one cell, in layers that line up with those of its neighbours."""

from functools import cache

from .cell import Cell, Point, around, basis_of
from .noise import Noise
from .operations import Step

#: An instruction of Stim with its argument, and its targets. With an argument of 0, noise is left out.
Layer = tuple[str, float | None, list[Point]]

#: The flip that spoils a reset or a measurement in each basis.
_FLIP = {"X": "Z_ERROR", "Y": "X_ERROR", "Z": "X_ERROR"}
_TICK: Layer = ("TICK", None, [])
MEASURING = ("MX", "M", "MR")


def _data_layers(cell: Cell, noise: Noise, before: Step, now: Step, injected: str) -> list[Layer]:
    layers: list[Layer] = []
    for basis, gate in (("X", "MX"), ("Z", "M")):
        ending = [qubit for qubit in cell.data if cell.measured_basis(qubit, before, now) == basis]
        layers += [(_FLIP[basis], noise.flip_before_measurement, ending)]
        layers += [(gate, noise.flip_of_result or None, ending)]
    bases = {
        qubit: (cell.reset_basis(qubit, before, now) or "").replace("?", injected) for qubit in cell.data
    }
    for basis, gate in (("X", "RX"), ("Y", "RY"), ("Z", "R")):
        starting = [qubit for qubit in cell.data if bases[qubit] == basis]
        layers += [(gate, None, starting), (_FLIP[basis], noise.flip_after_reset, starting)]
    return layers


def _pairs(cell: Cell, step: Step, checks: list[Point], turn: int) -> list[Point]:
    """The control and the target of each check's gate in one of the four turns."""
    found = []
    for check in checks:
        if (qubit := around(check)[turn]) in cell.support(check, step):
            found += [check, qubit] if basis_of(check) == "X" else [qubit, check]
    return found


@cache
def layers_of(cell: Cell, noise: Noise, before: Step, now: Step, injected: str) -> list[Layer]:
    """Every cell gets the same list of instructions. `injected` is the basis of the state of an `inject`.

    The flip after a check's reset stands at the start of its next round, so that all the noise which a round
    can show belongs to that round or to the one before.
    """
    checks = [check for check in cell.checks if cell.support(check, now)]
    data = [qubit for qubit in cell.data if cell.is_in_use(qubit, now)]
    turned = [check for check in checks if basis_of(check) == "X"]
    # The neighbours' checks that act on this cell's strips.
    beyond = [at for k in range(0, cell.pitch, 2) for at in ((cell.pitch, k), (k, cell.pitch))]

    def gate(name: str, error: Layer, busy: list[Point]) -> list[Layer]:
        idle = sorted(set(checks + data).difference(error[2], busy))
        return [(name, None, error[2]), error, ("DEPOLARIZE1", noise.idle_during_gates, idle), _TICK]

    hadamard = gate("H", ("DEPOLARIZE1", noise.after_one_qubit_gate, turned), [])
    layers = _data_layers(cell, noise, before, now, injected)
    layers += [("X_ERROR", noise.flip_after_reset, checks), _TICK]
    layers += [("DEPOLARIZE1", noise.data_before_round, data), *hadamard]
    for turn in range(4):
        error = ("DEPOLARIZE2", noise.after_two_qubit_gate, _pairs(cell, now, checks, turn))
        layers += gate("CX", error, _pairs(cell, now, beyond, turn))
    layers += [*hadamard, ("X_ERROR", noise.flip_before_measurement, checks)]
    layers += [("MR", noise.flip_of_result or None, checks)]
    layers += [("DEPOLARIZE1", noise.data_after_round, data + data), _TICK]
    return [layer for layer in layers if layer[1] != 0]
