import re

import pytest

from helios_hdl import Design, synthesize
from helios_hdl.design.manifest.making import DEFAULT_TOP
from helios_hdl.flow.area.chips import least_area
from helios_hdl.flow.convert import to_rtlil, to_verilog
from helios_hdl.flow.synthesis import synth
from helios_hdl.flow.synthesis.netlist import area_of, run_synthesis
from tests.flow import control_depth


@pytest.mark.long
@pytest.mark.parametrize(("d", "most"), [(5, 3212), (9, 26_055)])
def test_half_the_papers_luts(d, most):
    design = Design.from_distance(d)
    report, least = synthesize(design), least_area(design.plan)
    assert least["luts"] < report.luts <= most and least["flip_flops"] < report.flip_flops
    assert (report.block_rams, report.dsps) == (0, 0) and report.method.startswith("synthesized")


@pytest.mark.long
def test_the_count_by_shapes_is_labelled_and_within_a_tenth():
    flat, shapes = (synthesize(Design.from_distance(3), family="xc7", method=m) for m in ("flat", "shapes"))
    assert shapes.method.startswith("extrapolated") and shapes.luts == pytest.approx(flat.luts, rel=0.1)
    assert shapes.flip_flops == pytest.approx(flat.flip_flops, rel=0.1)


@pytest.mark.parametrize(
    ("family", "cell"),
    [pytest.param("xcup", "RAM32M16", marks=pytest.mark.slow), ("ecp5", "TRELLIS_DPR16X4")],
)
def test_the_folded_window_is_in_lut_memories(family, cell, tmp_path):
    design = Design.from_distance(3, folded=True, window=16, commit=8)
    cells = run_synthesis(to_verilog(to_rtlil(design)), DEFAULT_TOP, family, tmp_path).cells
    area, least = area_of(cells), least_area(design.plan)
    assert cells[cell] > 10 and area["block_rams"] == 0 and least["luts"] < area["luts"]
    # The state alone would take more, if each round had registers.
    assert least["flip_flops"] < area["flip_flops"] < 16 * least["flip_flops"] / 3


def test_an_ecp5_is_synthesized_with_the_same_options_with_and_without_routing(monkeypatch):
    class Reached(Exception):
        pass

    def stop(*_, options=""):
        raise Reached(options)

    monkeypatch.setattr(synth, "run_synthesis", stop)
    monkeypatch.setattr(synth, "to_rtlil", lambda *_: "")
    monkeypatch.setattr(synth, "to_verilog", str)
    monkeypatch.setattr(synth, "tool_command", str)
    design = Design.from_distance(3, folded=True, incremental=True, window=4, commit=1)
    for route in (False, True):
        with pytest.raises(Reached, match="-nowidelut"):
            synthesize(design, family="ecp5", route=route)


@pytest.mark.slow
def test_routing_names_the_critical_path():
    design = Design.from_distance(3)
    report = synthesize(design, family="ecp5")
    assert 50 < report.fmax_mhz < 400 and report.flip_flops > least_area(design.plan)["flip_flops"]
    assert len(report.critical_path) >= 2 and not any(
        "_id[" in n.replace("cluster_id", "") for n in report.critical_path
    )
    assert all(re.fullmatch(r"[a-z][a-z_\d.\[\]]*", name) for name in report.critical_path)


@pytest.mark.long
def test_the_control_tree_is_at_most_a_level_deeper_than_a_pe_at_distance_21():
    depths = control_depth.measure(Design.from_distance(21))
    assert depths.control <= depths.pe + 1 <= 7 and depths.grow_registers == 289
