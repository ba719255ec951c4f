"""Recalibrating a folded core while it streams."""

import os
import re
from dataclasses import replace

import numpy as np
import pytest
import stim
from amaranth import Cat, ResetInserter, Signal
from amaranth.sim import Simulator

from benchmarks.circuits import with_heralds
from helios_hdl import Decoder, Design, Graph, HeliosError, HeliosWarning, generate, weight_writes
from helios_hdl.base.bits import pack, to_integer
from helios_hdl.cli import main
from helios_hdl.design.manifest.reader import read_manifest
from helios_hdl.shots.codec import BeatCodec
from helios_sim.engines import open_engine
from tests.graph.test_fold import LOOPS, W, chain, folded
from tests.graph.test_loops import with_ring
from tests.support import memory, no_reset


def line(left, right):
    """One defect in a round goes to the likelier boundary, and only the left one flips L0."""
    text = f"error({left}) D0 L0\nerror(0.2) D0 D1\nerror({right}) D1\nerror(1e-6) D0 D2\nerror(1e-6) D1 D3"
    rounds = f"repeat 9 {{\n{text}\ndetector(0, 0) D0\ndetector(1, 0) D1\nshift_detectors(0, 1) 2\n}}"
    ending = f"error({left}) D0 L0\nerror(0.2) D0 D1\nerror({right}) D1\ndetector(0, 0) D0\ndetector(1, 0) D1"
    return Graph.from_detector_error_model(stim.DetectorErrorModel(f"{rounds}\n{ending}"))


def decoded(manifest, word):
    return {
        name: word >> at["offset"] & (1 << at["width"]) - 1
        for name, at in manifest["config"]["fields"].items()
    }


def test_a_recalibration_is_whole_and_falls_between_windows(tmp_path):
    design = Design(line(0.1, 0.001), folded=True, window=4, commit=2, runtime_weights=True, correction=True)
    path = generate(design, tmp_path / "d.il")
    writes, back = (weight_writes(path, line(*chances)) for chances in ((0.001, 0.1), (0.1, 0.001)))
    shot = np.zeros((1, 20), np.bool_)
    shot[0, ::4] = True
    payloads = BeatCodec.of(design.plan).beats(pack(shot))[0]
    corrections = []
    for graph in (design.graph, line(0.001, 0.1)):
        with open_engine(replace(design, graph=graph), "model") as model:
            corrections.append([*map(to_integer, model.stream(payloads, None).results.fields["correction"])])
    assert all(old != new for old, new in zip(*corrections, strict=True))

    dut, reset, streaming, seen = Decoder(design), Signal(), Signal(), []

    async def source(ctx):
        await ctx.posedge(streaming)
        ctx.set(dut.syndrome.valid, 1)
        while True:
            for payload in pack(payloads):
                ctx.set(dut.syndrome.payload.as_value(), to_integer(payload))
                while not (await ctx.tick().sample(dut.syndrome.ready))[-1]:
                    pass

    async def sink(ctx):
        ctx.set(dut.result.ready, 1)
        while True:
            _, _, valid, payload = await ctx.tick().sample(dut.result.valid, dut.result.payload)
            if valid:
                assert not (payload.overflow or payload.bad_kind)
                seen.append([rows[len(seen) % 4] for rows in corrections].index(payload.correction))

    async def calibrate(ctx):
        async def write(words, pause):
            for word in words:
                ctx.set(dut.config.payload.as_value(), word)
                ctx.set(dut.config.valid, 1)
                await ctx.tick().until(dut.config.ready)
                ctx.set(dut.config.valid, 0)
                await ctx.tick().repeat(pause)

        # A reset forgets both the table and the draft, so an `apply` alone then changes nothing.
        await write(writes, 9)
        ctx.set(reset, 1)
        await ctx.tick()
        ctx.set(Cat(reset, streaming), 0b10)
        await write(back[-1:], 300)
        assert set(seen) == {0}

        for words, pause, expected in ((writes, 37, 1), (back, 1, 0), (writes, 5, 1)):
            await write(words[:-1], pause)
            before = len(seen)
            assert seen[-1] == 1 - expected
            await write(words[-1:], 400)
            assert set(seen[before + 2 :]) == {expected}
        assert not ctx.get(dut.config_rejected)
        await write([back[-1] & ~31], 400)
        assert ctx.get(dut.config_rejected) and np.count_nonzero(np.diff(seen)) == 3

    simulator = Simulator(ResetInserter(reset)(dut))
    simulator.add_clock(1e-8)
    for process in (source, sink):
        simulator.add_testbench(process, background=True)
    simulator.add_testbench(calibrate)
    simulator.run()


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"correlated": True}])
@pytest.mark.parametrize(("name", "count"), [("memory", 7), ("memory", 5000), ("three loops", 77)])
def test_the_writes_for_the_same_noise_at_any_length_are_the_table(name, count, options, tmp_path, capsys):
    path = generate(folded(LOOPS[name](50), runtime_weights=True, **W, **options), tmp_path / "d.il")
    LOOPS[name](count).to_file(tmp_path / "new.stim")
    assert main(["weights", "--manifest", str(path), "--circuit", str(tmp_path / "new.stim")]) == 0
    manifest = read_manifest(path)
    writes = [decoded(manifest, int(word, 16)) for word in capsys.readouterr().out.split()]
    table = {
        (k, s): w for k, entry in enumerate(manifest["table"]) for s, w in enumerate(entry["weights"]) if w
    }
    assert {(write["kind"], write["edge"]): write["weight"] for write in writes} == table
    assert [write["apply"] for write in writes] == [0] * (len(table) - 1) + [1]


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        (chain((9, [0.1])), "has 20 detectors"),
        (memory(3, 9, code="surface_code:rotated_memory_x"), "hardware lacks|other observables"),
    ],
)
def test_another_experiment_is_refused(circuit, message, tmp_path):
    path = generate(folded(memory(3, 9), runtime_weights=True, **W), tmp_path / "d.il")
    with pytest.raises(HeliosError, match=message):
        weight_writes(path, Graph.from_circuit(circuit))


def table_after(manifest, words):
    weights = [[None] * len(entry["weights"]) for entry in manifest["table"]]
    for write in (decoded(manifest, word) for word in words):
        weights[write["kind"]][write["edge"]] = write["weight"]
    return weights


def scaled(circuit, factor):
    """With the measurements so many times as noisy."""
    return stim.Circuit(
        re.sub(r"\bM(R?)\(([\d.]+)\)", lambda m: f"M{m[1]}({float(m[2]) * factor})", str(circuit))
    )


@pytest.mark.slow
@pytest.mark.parametrize("max_weight", [5, 16, 31])
@pytest.mark.parametrize(
    ("monday", "tuesday"),
    [
        (no_reset(38), no_reset(59)),
        (no_reset(9), no_reset(20).flattened()),
        (with_ring(100, 20), with_ring(999, 20)),
    ],
    ids=["the other parity", "flat", "kinds that differ in their signs alone"],
)
def test_the_writes_are_the_weights_that_generate_would_choose(monday, tuesday, max_weight, tmp_path):
    def made(circuit):
        graph = Graph.from_circuit(circuit, folded=True, max_weight=max_weight)
        design = Design(graph, folded=True, runtime_weights=True, measurements=True, **W)
        return read_manifest(generate(design, tmp_path / "d.il"))

    expected, manifest = made(scaled(monday, 0.07)), made(monday)
    writes = weight_writes(tmp_path / "d.json", Graph.from_circuit(scaled(tuesday, 0.07), folded=True))
    assert table_after(manifest, writes) == [entry["weights"] for entry in expected["table"]]
    assert expected["table"] != manifest["table"]


@pytest.mark.slow
@pytest.mark.parametrize("max_weight", range(6, 20))
@pytest.mark.parametrize("is_folded", [False, True])
def test_heralds_have_the_same_say_in_the_scale_as_in_generate(is_folded, max_weight, tmp_path):
    circuit = with_heralds(memory(3, 3, 0.003), 0.02, 0.01)
    graph = Graph.from_circuit(circuit, heralded=True, max_weight=max_weight)
    design = Design(graph, runtime_weights=True, erasures=True, folded=is_folded)
    manifest = read_manifest(generate(design, tmp_path / "d.il"))
    writes = weight_writes(tmp_path / "d.json", Graph.from_circuit(circuit, heralded=True))
    if is_folded:
        assert table_after(manifest, writes) == [entry["weights"] for entry in manifest["table"]]
    else:
        assert [decoded(manifest, word)["weight"] for word in writes] == [edge.weight for edge in graph.edges]


def test_a_flat_model_leaves_the_other_ending_alone_and_says_so(tmp_path):
    manifest = read_manifest(generate(folded(no_reset(38), runtime_weights=True, **W), tmp_path / "d.il"))
    flat = Graph.from_detector_error_model(no_reset(11).detector_error_model().flattened())
    with pytest.warns(HeliosWarning, match="does not show 2 kind"):
        found = table_after(manifest, weight_writes(tmp_path / "d.json", flat))
    assert sum(not any(row) for row in found) == 2


def test_the_manifest_may_come_through_a_pipe(tmp_path, capsys):
    memory(3, 2, code="repetition_code:memory").to_file(tmp_path / "c.stim")
    manifest = generate(
        Design(Graph.from_circuit(tmp_path / "c.stim"), runtime_weights=True), tmp_path / "d.il"
    )
    reading, writing = os.pipe()
    os.write(writing, manifest.read_bytes())
    os.close(writing)
    assert main(f"weights --manifest /dev/fd/{reading} --circuit {tmp_path}/c.stim".split()) == 0
    os.close(reading)
    expected = weight_writes(manifest, Graph.from_circuit(tmp_path / "c.stim"))
    assert [int(word, 16) for word in capsys.readouterr().out.split()] == expected
