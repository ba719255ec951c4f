import json
import re

import numpy as np
import pytest
from cocotb_tools.runner import get_results, get_runner

from helios_hdl import Design, HeliosError, generate
from helios_hdl.base.bits import pack
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.design.manifest.reader import read_manifest
from helios_hdl.flow.tools import run_tool
from helios_hdl.shots.codec import BeatCodec
from helios_sim import SimulatedDecoder
from helios_sim.noise import noise_for
from tests.support import graph_of, needs_icarus, slow_except

WINDOW = {"rounds": 9, "window": 4, "commit": 2}


def run_cocotb(bench, plan, folder, test=None):
    """On the module `core` of core.v."""
    (folder / "plan.json").write_text(json.dumps(plan))
    runner = get_runner("icarus")
    runner.build(sources=[folder / "core.v"], hdl_toplevel="core", build_dir=folder, timescale=("1ns", "1ps"))
    results = runner.test(
        test_module=f"tests.gateware.{bench}", hdl_toplevel="core", build_dir=folder, test_filter=test
    )
    assert get_results(results) == (1, 0)


@needs_icarus
@pytest.mark.parametrize("options", slow_except([{}, WINDOW, WINDOW | {"folded": True}], {}))
def test_axi_stream_under_random_stalls(options, tmp_path):
    design = Design.from_distance(3, **options)
    generate(design, tmp_path / "core.v", top="core", axi=True)
    shots = noise_for(design, 0.08, 0).shots(0, 80).detectors
    flips = SimulatedDecoder(design).decode_batch(shots, bit_packed_shots=True)[:, 0]
    # TLAST carries the `last` field in, and the final result has it set as bit 4.
    plan = {
        "packets": pack(np.delete(BeatCodec.of(design.plan).beats(shots), [4] * bool(options), axis=2))[
            ..., 0
        ].tolist(),
        "last_bytes": (flips | 16 * bool(options)).tolist(),
    }
    run_cocotb("axi_bench", plan, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("ports", ["", "axi", "axi registers"])
@pytest.mark.parametrize(
    "options",
    [
        {"max_weight": 4, "runtime_weights": True},
        {"window": 4, "commit": 1},
        {"folded": True, "runtime_weights": True},
        {"folded": True, "incremental": True, "window": 4, "commit": 1, "runtime_weights": True},
    ],
)
def test_no_output_depends_combinationally_on_an_input(options, ports, tmp_path):
    generate(Design.from_distance(3, **options), tmp_path / "d.il", **dict.fromkeys(ports.split(), True))
    script = "read_rtlil d.il; hierarchy -top helios_decoder; proc; setattr -unset keep_hierarchy; flatten; "
    script += "memory; techmap; opt_clean; splitnets; select -assert-none i:* %co*:-[D,C] o:* %i"
    run_tool("yosys", ["-q", "-p", script], tmp_path)


def test_the_manifest_describes_tdata(tmp_path):
    design = Design.from_distance(5, window=10, commit=5)
    manifest = read_manifest(generate(design, tmp_path / "d.il", axi=True))
    assert manifest["syndrome"] == {"width": 12, "fields": {"detectors": {"offset": 0, "width": 12}}}
    assert manifest["fingerprint"] == manifest_of(design.plan)["fingerprint"]
    assert BeatCodec(manifest).beat_width == BeatCodec.of(design.plan).beat_width == 13


def test_dma_pads_each_tdata_to_a_power_of_two(tmp_path):
    design = Design.from_distance(7, 2, max_weight=255, correction=True, runtime_weights=True)
    for dma, expected in ((False, [3, 14, 2]), (True, [4, 16, 2])):
        manifest = read_manifest(generate(design, tmp_path / "d.il", axi=True, dma=dma))
        text = (tmp_path / "d.il").read_text()
        ports = [rf"wire width (\d+) \w+ \d+ \\{bus}_tdata" for bus in ("s_axis", "m_axis", "s_axis_config")]
        assert [int(re.search(port, text)[1]) // 8 for port in ports] == expected
        assert list(manifest["tdata_bytes"].values()) == expected
    with pytest.raises(HeliosError, match="Add --axi"):
        generate(design, tmp_path / "d.il", dma=True)
    with pytest.raises(HeliosError, match="AXI DMA takes 1,024 at most"):
        generate(Design.from_distance(9, 11, correction=True), tmp_path / "d.il", axi=True, dma=True)


@pytest.mark.parametrize(("registers", "third"), [(False, "s_axis_config"), (True, "s_axil")])
def test_vivado_is_told_each_ports_bus_and_each_buses_clock(registers, third, tmp_path):
    design = Design(graph_of("error(0.1) D0 L0"), runtime_weights=True)
    generate(design, tmp_path / "d.v", axi=True, registers=registers)
    top = (tmp_path / "d.v").read_text().partition("endmodule")[0]
    declared = re.findall(r"((?:  \(\*.*\n)*)  (?:in|out)put (?:\S+ )?(\w+);", top)
    marks = {port: lines for lines, port in declared}
    assert f'"ASSOCIATED_BUSIF s_axis:m_axis:{third}, ASSOCIATED_RESET aresetn"' in marks["aclk"]
    assert "POLARITY ACTIVE_LOW" in marks["aresetn"]
    assert '"xilinx.com:interface:axis:1.0 m_axis TLAST"' in marks["m_axis_tlast"]
    assert all(("X_INTERFACE_INFO" in lines) == (port != "config_rejected") for port, lines in marks.items())
