import pytest

from helios_hdl.flow.synthesis.flat_cells import Cell, copies
from helios_hdl.flow.synthesis.lut_merging import pack

AND, XOR = 0b1000, 0b0110


def lut(table, *inputs, out):
    return Cell("$lut", inputs, (out,), table)


@pytest.mark.parametrize(("constant", "table", "luts"), [(0, AND, 0), (1, AND, 0), (0, XOR, 0), (1, XOR, 1)])
def test_a_constant_leaves_only_an_inverter(constant, table, luts):
    assert pack([lut(table, 2, constant, out=3)], [3], 6)["$lut"] == luts


def test_what_nothing_reads_goes():
    cells = [lut(AND, 2, 3, out=4), Cell("FDRE", (4,), (5,), None), Cell("FDRE", (2,), (6,), None)]
    assert pack(cells, [6], 6) == {"FDRE": 1}
    assert pack(cells, [5, 6], 6) == {"FDRE": 2, "$lut": 1}


@pytest.mark.parametrize(("lut_inputs", "outputs", "luts"), [(4, [8], 1), (3, [8], 2), (4, [6, 8], 2)])
def test_luts_merge_while_there_is_room(lut_inputs, outputs, luts):
    cells = [lut(AND, 2, 3, out=6), lut(AND, 4, 5, out=7), lut(XOR, 6, 7, out=8)]
    assert pack(cells, outputs, lut_inputs)["$lut"] == luts


def test_each_instance_has_its_own_nets_and_a_wire_passes_through():
    def module(cells, **ports):
        ports = {k: {"direction": "input" if k == "a" else "output", "bits": v} for k, v in ports.items()}
        return {"ports": ports, "cells": dict(enumerate(cells))}

    def cell(kind, a, y):
        directions = {"a": "input", "y": "output"}
        return {"type": kind, "connections": {"a": [a], "y": [y]}, "port_directions": directions}

    modules = {
        "wire": module([], a=[2], y=[2]),
        "delay": module([cell("FDRE", 2, 3)], a=[2], y=[3]),
        "top": module([cell("delay", 2, 3), cell("wire", 3, 4), cell("delay", 4, 5)], a=[2], y=[5]),
    }
    (first, second), outputs = copies(modules, "top")
    assert first.inputs != first.outputs == second.inputs != second.outputs == tuple(outputs)
