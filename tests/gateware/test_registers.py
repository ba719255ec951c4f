import json
import subprocess
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import stim

from helios_hdl import Design, Graph, HeliosError, generate, weight_writes
from helios_hdl.base.bits import pack
from helios_hdl.shots.codec import BeatCodec
from helios_sim import SimulatedDecoder
from helios_sim.engines import open_engine
from tests.gateware.test_axi import run_cocotb
from tests.support import graph_of, mixed_shots, needs_icarus, slow_except


def calibrated(data, measure):
    circuit = stim.Circuit.generated(
        "repetition_code:memory",
        distance=4,
        rounds=5,
        before_round_data_depolarization=data,
        before_measure_flip_probability=measure,
    )
    return Design(Graph.from_circuit(circuit), runtime_weights=True, folded=True, window=4, commit=2)


MONDAY, TUESDAY = calibrated(0.1, 0.001), calibrated(0.001, 0.1)
TILED = replace(MONDAY, tile=1), replace(TUESDAY, tile=1)


def with_registers(design, folder):
    return generate(design, folder / "core.v", top="core", axi=True, registers=True)


@needs_icarus
@pytest.mark.parametrize(
    ("test", "tiled"),
    slow_except(
        [*product(["recalibration", "refusals"], [False, True]), ("always_okay", False)],
        ("always_okay", False),
    ),
)
def test_software_beside_a_stream(test, tiled, tmp_path):
    old, new = TILED if tiled else (MONDAY, TUESDAY)
    writes = weight_writes(with_registers(old, tmp_path), new.graph)
    shots = pack(np.random.default_rng(0).random((40, MONDAY.graph.num_detectors)) < 0.3)
    beats = BeatCodec.of(MONDAY.plan).beats(shots)

    def answers(design):
        with open_engine(design, "model") as model:
            fields = model.stream(np.concatenate(beats), None).results.fields
        payloads = sum(fields[name][:, 0] << at.offset for name, at in design.ports.result)
        return payloads.reshape(len(shots), -1).tolist()

    plan = {
        "packets": pack(np.delete(beats, MONDAY.ports.syndrome["last"].offset, axis=2))[..., 0].tolist(),
        "writes": writes,
        "read_back": [word & 31 for word in writes],
        "old": answers(old),
        "new": answers(new),
        "windows": 2,
        "counters": {
            "rounds_low": 240,
            "rounds_high": 0,
            "windows_low": 80,
            "overflows": 0,
            "unexplained": 0,
        },
    }
    run_cocotb("registers_bench", plan, tmp_path, test)


@needs_icarus
def test_a_block_decoder_counts_and_takes_weights(tmp_path):
    def design(near, far):
        text = f"error({near}) D0 L0\nerror(0.01) D0 D1\nerror({far}) D1\nerror(0.01) D2 D3\nerror(0.01) D4"
        times = "".join(f"\ndetector(0, {d // 2}) D{d}" for d in range(5))
        return Design(graph_of(text + times), runtime_weights=True)

    old, new = design(0.2, 0.0001), design(0.0001, 0.2)
    writes, shots = weight_writes(with_registers(old, tmp_path), new.graph), mixed_shots(old.graph, 30)
    stale, found = (SimulatedDecoder(d).run(shots, bit_packed_shots=True) for d in (old, new))
    assert (stale.observables != found.observables).any() and found.unexplained.any()
    plan = {
        "packets": pack(BeatCodec.of(old.plan).beats(shots))[..., 0].tolist(),
        "writes": writes,
        # The last edge flips no observable, and so has no hardware.
        "read_back": [*(word & 31 for word in writes[:-1]), 0],
        "new": (found.observables + 2 * found.unexplained[:, None]).tolist(),
        "counters": {"rounds_low": 90, "windows_low": 30, "max_backlog": 0, "overflows": 0}
        | {"unexplained": int(found.unexplained.sum()), "max_cycles": int(found.cycles.max())},
    }
    run_cocotb("registers_bench", plan, tmp_path, "blocks")


@pytest.mark.parametrize(("compiler", "design"), [("gcc -std=c99 -x c", TILED[0]), ("g++ -x c++", MONDAY)])
def test_the_c_header_compiles_and_writes_where_the_manifest_says(compiler, design, tmp_path):
    path = with_registers(design, tmp_path)
    manifest, writes = json.loads(path.read_text()), weight_writes(path, TUESDAY.graph)
    ones = {name: 2 ** at["width"] - 1 << at["offset"] for name, at in manifest["config"]["fields"].items()}
    bad = [writes[0], *(writes[0] | bits for bits in (ones["weight"], ones["edge"], 2**31))]
    (tmp_path / "main.c").write_text(f"""
        #include <stdio.h>
        #include "core.h"
        #include "core.h"
        static uint32_t memory[1 << CORE_ADDRESS_BITS >> 2];
        static const uint32_t words[] = {{{", ".join(map(str, writes))}}};
        static const uint32_t bad[] = {{{", ".join(map(str, bad))}}};
        int main(void) {{
            if (core_load_weights(memory, bad, 2) != CORE_REJECTED_WEIGHT) return 3;
            for (int i = 2; i < 4; i++)
                if (core_load_weights(memory, bad + i, 1) != CORE_REJECTED_ADDRESS) return 4;
            if (core_recalibrate(memory, bad, 2) || core_read(memory, CORE_REG_CONTROL) != 1) return 5;
            for (uint32_t at = 0; at < sizeof memory; at += 4)
                if (at != CORE_REG_CONTROL && core_read(memory, at)) return 6;
            core_write(memory, CORE_REG_REJECTED, 5);
            if (core_take_rejected(memory) != 5 || core_take_rejected(memory) || core_init(memory)) return 7;
            core_write(memory, CORE_REG_BUSY, 1);
            if (core_recalibrate(memory, words, {len(writes)}) || core_read(memory, CORE_REG_APPLY)) return 1;
            core_write(memory, CORE_REG_BUSY, 0);
            if (!core_recalibrate(memory, words, {len(writes)})) return 2;
            fwrite(memory, 1, sizeof memory, stdout);
            core_write(memory, CORE_REG_ROUNDS_HIGH, 3);
            return core_read64(memory, CORE_REG_ROUNDS_LOW) != 3ull << 32;
        }}
    """)
    strict = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
    subprocess.run([*compiler.split(), *strict, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    memory = np.frombuffer(subprocess.run(tmp_path / "main", capture_output=True, check=True).stdout, "<u4")
    weights, table = manifest["registers"]["weights"], TUESDAY.folding.kinds
    rows = manifest["tiles"]["slots"] if design.tile else [range(weights["edges"])]
    expected = {
        weights["offset"] + tile * weights["tile_stride"] + number * weights["kind_stride"] + 4 * edge: weight
        for number, kind in enumerate(table)
        for tile, row in enumerate(rows)
        for edge, slot in enumerate(row)
        if slot is not None and (weight := kind.weights[slot])
    }
    assert {4 * at: memory[at] for at in np.flatnonzero(memory)} == expected | {0x0C: 1, 0x30: 1}


def test_registers_need_axi_and_overwrite_no_other_header(tmp_path):
    design = Design.from_distance(3)
    with pytest.raises(HeliosError, match="Add --axi"):
        generate(design, tmp_path / "core.v", registers=True)
    for _ in range(2):
        with_registers(design, tmp_path)
    (tmp_path / "core.h").write_text("int mine;\n")
    with pytest.raises(HeliosError, match=r"would overwrite .*core\.h"):
        with_registers(design, tmp_path)
    assert (tmp_path / "core.h").read_text() == "int mine;\n"
