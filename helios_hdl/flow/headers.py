"""The headers for C and Verilog, which define a name for each number of a manifest that code needs."""

from collections.abc import Iterator
from typing import Any

from ..design.manifest.register_map import ALWAYS_OKAY, REGISTERS, REJECTIONS, WORD_BYTES
from ..design.payloads.fields import meanings_in
from ..graph.processor.cell import Cell
from ..graph.processor.operations import CELL_BITS, EAST, SOUTH, Operation, What
from ..graph.weights import MIN_WEIGHT, log_odds
from .rendering import render

#: The name, the value and the comment of a definition.
_Definition = tuple[str, int | str, str]


def _of_processor(machine: dict[str, Any]) -> Iterator[_Definition]:
    cell = Cell(machine["distance"])
    yield "rows", machine["rows"], "of cells. A cell's number is its row * COLUMNS + its column"
    yield from ((key, machine[key], "") for key in ("columns", "distance"))
    yield "cells", machine["rows"] * machine["columns"], ""
    yield "cell_pitch", cell.pitch, "a cell's origin is at x = column * CELL_PITCH, y = row * CELL_PITCH"
    yield "cell_qubits", len(cell.qubits), "each cell's bits of the field `measurements`"
    yield (
        "qubit_bit(cell_, x_, y_)",
        f"((CELL_) * {len(cell.qubits)} + (Y_) * {cell.pitch // 2} + (X_) / 2)",
        "a qubit's bit of the field `measurements`, by its x and y from its cell's origin",
    )
    yield "operation_bits", CELL_BITS, "each cell's bits of the field `operations`: a code, plus any merge"
    yield from ((f"operation_{code.name}", code.value, "") for code in Operation)
    yield "merge_east", EAST, "the cell is merged with the next in its row"
    yield "merge_south", SOUTH, "the cell is merged with the next in its column"
    for what in What:
        yield f"what_{what.name}", what.value, "" if what else "the values of a report's field `what`"


def _of_soft_values(cuts: list[float]) -> Iterator[_Definition]:
    yield "soft_bits", len(cuts).bit_length(), "for each bit of the field `measurements`, in the same order"
    for level, (cut, odds) in enumerate(zip(cuts, log_odds(cuts), strict=True), 1):
        yield f"soft_cut_{level}", repr(cut), f"a bit that is this likely wrong has level {level} or more"
        yield f"soft_log_odds_{level}", f"{odds:.4f}", "the same cut, as the log odds that the bit is right"


def _numbers(manifest: dict[str, Any]) -> Iterator[_Definition]:
    yield "fingerprint", int(manifest["fingerprint"], 16), "as in the manifest"
    if machine := manifest.get("processor"):
        yield from _of_processor(machine)
    else:
        yield "observables", manifest["observables"], ""
    if cuts := manifest.get("soft_cuts"):
        yield from _of_soft_values(cuts)
    if not manifest["streaming"]:
        yield "block_beats", len(manifest["beats"]), "the beats that make a block"
    elif lag := manifest["streaming"].get("lag"):
        yield "lag", lag, "the result after beat r knows the rounds up to r - LAG"
    for key in ("syndrome", "result", "config"):
        if payload := manifest[key]:
            yield f"{key}_bytes", manifest["tdata_bytes"][key], "of TDATA, whose lowest bit is bit 0"
            for name, at in payload["fields"].items():
                yield f"{key}_{name}_offset", at["offset"], meanings_in(manifest)[name]
                yield f"{key}_{name}_width", at["width"], ""
    if registers := manifest["registers"]:
        yield "address_bits", registers["address_bits"], ""
        for name, offset in registers["offsets"].items():
            yield f"reg_{name}", offset, f"{REGISTERS[name].access}: {REGISTERS[name].meaning}"
        yield "control_always_okay", ALWAYS_OKAY, "a bit of REG_CONTROL"
        for bit, (name, meaning) in enumerate(REJECTIONS.items()):
            yield f"rejected_{name}", 1 << bit, f"a bit of REG_REJECTED: {meaning}"
        if weights := registers["weights"]:
            strides = f"tile * WEIGHTS_TILE_STRIDE + kind * WEIGHTS_KIND_STRIDE + edge * {WORD_BYTES}"
            yield "reg_weights", weights["offset"], f"add {strides}"
            yield from ((f"weights_{key}", value, "") for key, value in weights.items() if key != "offset")
            yield from (("weight_least", MIN_WEIGHT, ""), ("weight_most", manifest["max_weight"], ""))


def verilog_header(manifest: dict[str, Any]) -> str:
    return render("numbers", **manifest, numbers=_numbers(manifest), sign="`", guard="VH", in_hex="'h%x")


def c_header(manifest: dict[str, Any]) -> str:
    """The same numbers, and with registers, functions that use them safely."""
    return render("header.h", **manifest, numbers=_numbers(manifest), sign="#", guard="H", in_hex="%#xu")
