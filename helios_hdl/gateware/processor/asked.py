"""One cell's step as signals."""

from amaranth import Value
from amaranth.lib import data

from ...graph.processor.operations import READOUTS, STARTS, Operation

#: The sides on which a cell is merged, in the order of `Step.sides`.
SIDES = data.StructLayout(dict.fromkeys(("east", "south", "west", "north"), 1))
STEP = data.StructLayout({"operation": 3, "sides": SIDES})


def starts(operation: Value) -> Value:
    return operation.matches(*STARTS)


def reads(operation: Value) -> Value:
    return operation.matches(*READOUTS)


def runs(operation: Value) -> Value:
    return operation.matches(Operation.IDLE, *STARTS)


def in_row(sides: data.View) -> Value:
    return sides.east | sides.west


def in_column(sides: data.View) -> Value:
    return sides.south | sides.north
