import json
import shutil

import pytest
from cocotb_tools.runner import get_results, get_runner

from helios_hdl import Design, generate
from helios_hdl.flow.wiring import Wiring
from helios_sim import SimulatedDecoder
from helios_sim.bits import pack
from helios_sim.noise import noise_for


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
@pytest.mark.parametrize("options", [{}, {"rounds": 9, "window": 4, "commit": 2}])
def test_axi_stream_under_random_stalls(options, tmp_path):
    design = Design.from_distance(3, **options)
    generate(design, tmp_path / "core.v", top="core", axi=True)
    shots = noise_for(design, 0.08, 0).shots(0, 80).detectors
    flips = SimulatedDecoder(design).decode_batch(shots, bit_packed_shots=True)[:, 0]
    # TLAST carries the `last` field in, and the final result has it set as bit 4.
    plan = {
        "packets": pack(Wiring.of(design).beats(shots)[..., :4])[..., 0].tolist(),
        "last_bytes": (flips | 16 * bool(options)).tolist(),
    }
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    runner = get_runner("icarus")
    runner.build(
        sources=[tmp_path / "core.v"], hdl_toplevel="core", build_dir=tmp_path, timescale=("1ns", "1ps")
    )
    results = runner.test(test_module="tests.gateware.axi_bench", hdl_toplevel="core", build_dir=tmp_path)
    assert get_results(results) == (1, 0)
