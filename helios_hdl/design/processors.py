"""Where a design meets a program: only a processor runs one, and it runs nothing else."""

import os
from typing import TypeAlias

import stim

from ..base.errors import HeliosError, require_instance
from ..graph.prior import Prior
from ..programs import compiler
from ..programs.program import Program
from .design import Design

#: A Stim circuit on logical qubits, or the path of one.
LogicalCircuit: TypeAlias = stim.Circuit | str | os.PathLike[str]


def compile_program(design: Design, circuit: LogicalCircuit) -> Program:
    """Schedule a Stim circuit on logical qubits, or the one at a path, on a processor's cells.

    The circuit places each qubit with `QUBIT_COORDS(column, row)`.
    """
    require_instance(design, Design)
    if design.machine is None:
        raise HeliosError(
            "Only a processor runs a --logical-circuit. Give one, as in --processor 2x2 -d 3 --noise "
            "uniform:0.001, or Design.from_processor in Python. For a physical circuit, use --circuit."
        )
    return compiler.compile_program(design.machine, circuit)


def refuse_processor(design: Design, what: str, remedy: str) -> None:
    """Refuse a processor on behalf of `what`, which takes the shots of one fixed circuit."""
    if design.machine:
        raise HeliosError(f"{what} cannot take a processor, whose shots depend on a program. {remedy}")


def path_of(given: object) -> str | os.PathLike[str] | None:
    """The file that no output may overwrite, if an input is in one."""
    if isinstance(given, Prior):
        return given.path
    return given if isinstance(given, str | os.PathLike) else None
