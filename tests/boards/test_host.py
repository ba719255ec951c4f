"""The real host code, against a simulation of the top level down to its UART pins."""

import json
import os
import random
import secrets
import termios
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
import stim

from benchmarks.simulated_board import behind_a_bridge, board_verilog, share_of_line
from helios_boards import Host, batch_format, link, protocol
from helios_hdl import Design, Graph, HeliosError, generate, weight_writes
from helios_hdl.base.bits import pack
from helios_hdl.cli import main
from helios_hdl.shots.codec import BeatCodec
from helios_sim import SimulatedDecoder, simulate
from helios_sim.noise import noise_for
from tests.boards.simulated_board import pseudo_terminal, simulated_board
from tests.support import memory, needs_data, sycamore

BLOCK = Design.from_distance(3)
STREAM = Design.from_distance(3, 150, window=6, commit=3)
FOLDED = Design.from_distance(3, 70, folded=True, window=6, commit=3)
INCREMENTAL = replace(FOLDED, incremental=True)
patient = partial(Host, timeout=20)


def assert_answers(host, design, shots):
    found = host.run(shots, bit_packed_shots=True)
    expected = SimulatedDecoder(design).run(shots, bit_packed_shots=True)
    np.testing.assert_array_equal(found.observables, expected.observables)
    np.testing.assert_array_equal(found.unexplained, expected.unexplained)
    np.testing.assert_array_equal(found.confidence, expected.confidence)
    if not design.streams:
        np.testing.assert_array_equal(found.cycles, expected.cycles)


def noisy(design, count):
    return noise_for(design, 0.08, 0).shots(0, count).detectors


@pytest.mark.long
@needs_data
def test_sycamore(tmp_path):
    graph, shots, _ = sycamore()
    design = Design(graph, correlated=True, passes=1, confidence=True)
    with simulated_board(design) as cable, patient(cable.port, design) as host:
        assert_answers(host, design, shots[:1000])
        shots[:20].tofile(tmp_path / "shots")
        host.predict(tmp_path / "shots", tmp_path / "flips", confidence_out=tmp_path / "sure")
        _, _, cycles = answers = host.run(shots[:20], bit_packed_shots=True)
        assert np.loadtxt(tmp_path / "sure").tolist() == answers.confidence.tolist() and len(cycles) == 20
        with pytest.raises(HeliosError, match="noise source"):
            host.experiment()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "p", "shots"),
    [
        (BLOCK, 0.03, 20_000),
        pytest.param(STREAM, 0.005, 300, marks=pytest.mark.long),
        pytest.param(FOLDED, 0.005, 400, marks=pytest.mark.long),
        pytest.param(INCREMENTAL, 0.005, 400, marks=pytest.mark.long),
    ],
)
def test_the_on_chip_experiment_agrees_with_simulate(design, p, shots):
    with simulated_board(design) as cable, patient(cable.port, design) as host:
        found = host.experiment(p=p, shots=shots, seed=1)
        assert host.experiment(p=0, shots=50).logical_errors == 0
        first, again, other = (host.experiment(p=0.1, shots=60, seed=seed) for seed in (5, 5, 6))
        assert first == again != other
        assert_answers(host, design, noisy(design, 3))
    # At d=3 the chip makes a round in 14 cycles.
    expected = simulate(design, p=p, shots=10 * shots, round_period=14 if design.streams else None)
    # The chip counts errors in all, and compares no clusters.
    keys = expected.as_dict().keys() - {
        "errors_by_observable",
        "first_mismatches",
        "first_failures",
        "fired_share",
    }
    assert found.shots == shots and found.as_dict().keys() == keys
    rate = expected.logical_errors / expected.shots
    assert abs(found.logical_errors - rate * shots) < 4 * np.sqrt(1.1 * rate * shots)
    deviation = np.std(list(expected.histogram.elements()))
    assert abs(found.cycles_mean - expected.cycles_mean) < 4 * deviation * np.sqrt(1.1 / shots)


@pytest.mark.slow
@pytest.mark.parametrize("kept", [0, batch_format.KEPT_RUNS])
def test_a_folded_core_is_driven_from_its_manifest_at_another_length(kept, tmp_path, monkeypatch):
    """If the board cannot keep a shot's runs, each shot has its own."""
    board_verilog(FOLDED)
    monkeypatch.setattr(batch_format, "KEPT_RUNS", kept)
    manifest, longer = generate(FOLDED, tmp_path / "d.il"), replace(FOLDED, length=5000)
    with simulated_board(FOLDED) as cable, patient(cable.port, manifest, rounds=5000) as host:
        assert_answers(host, longer, noisy(longer, 5))
        assert not len(host.run(np.zeros((0, 20_000))).cycles)


def damaging(seed, counter, apart):
    """Drops, adds or changes a byte, with about so many between two."""
    chance = random.Random(seed)
    rest = [apart // 2]

    def damage(content):
        at, rest[0] = rest[0], rest[0] - len(content)
        if at >= len(content):
            return content
        rest[0] = chance.randrange(apart // 2, 3 * apart // 2)
        stray = bytes(
            [chance.choice([protocol.END, protocol.ESCAPE, content[at] ^ 1 << chance.randrange(8)])]
        )
        counter.append(at)
        damaged = content[:at] + chance.choice([b"", stray, stray + content[at : at + 1]])
        return damaged + damage(content[at + 1 :])

    return damage


@pytest.mark.slow
@pytest.mark.parametrize(
    "directions", ["to_board", "to_host", pytest.param("to_board to_host", marks=pytest.mark.long)]
)
@pytest.mark.parametrize(("design", "shots"), [(BLOCK, 600), (replace(FOLDED, length=600), 16)])
def test_the_link_recovers_from_damage(design, shots, directions, monkeypatch):
    """In simulated time, with fixed tags. A shot of the stream comes to take many frames."""
    monkeypatch.setattr(secrets, "randbits", lambda _: 1)
    damaged, verilog = [], board_verilog(BLOCK if design is BLOCK else FOLDED)
    with behind_a_bridge(verilog, latency=0.001) as port, Host("any", design, timeout=0.005) as host:
        pins = port._pins
        if "to_board" in directions:
            send, sending = pins.send, damaging(0, damaged, 600)
            pins.send = lambda content: send(sending(content))
        if "to_host" in directions:
            run, running = pins.run, damaging(1, damaged, 80 if design.streams else 200)
            pins.run = lambda cycles: running(run(cycles))
        assert_answers(host, design, noisy(design, shots))
    assert len(damaged) > 2


@pytest.mark.slow
def test_a_line_that_damages_every_batch_is_given_up():
    with simulated_board(BLOCK) as cable, Host(cable.port, BLOCK, timeout=0.25) as host:
        cable.to_board = lambda content: content.replace(
            bytes([protocol.END, protocol.Command.SHOTS]), b"\xc0!"
        )
        with pytest.raises(HeliosError, match="shortest batches"):
            host.run(noisy(BLOCK, 5), bit_packed_shots=True)
        cable.to_board = lambda content: content
        assert_answers(host, BLOCK, noisy(BLOCK, 5))


@pytest.mark.slow
def test_a_reset_of_the_board_is_noticed():
    with behind_a_bridge(board_verilog(BLOCK)) as port, patient("any", BLOCK) as host:
        port._pins.reset()
        with pytest.raises(HeliosError, match="was reset"):
            host.run(noisy(BLOCK, 5), bit_packed_shots=True)
        assert_answers(host, BLOCK, noisy(BLOCK, 5))


@pytest.mark.slow
def test_a_full_buffer_drops_frames_and_hangs_nothing():
    """Each of these has a reply that is longer than itself."""
    with behind_a_bridge(board_verilog(BLOCK), latency=0) as port, patient("any", BLOCK) as host:
        port.write(host._link.frame(protocol.Command.COUNTERS, b"")[1] * 2500)
        port.write(protocol.frame(bytes(2 * protocol.BUFFER_BYTES)))
        replies = b"".join(iter(lambda: port.read(10**6), b"")).split(bytes([protocol.END]))[1::2]
        assert 1000 < len(replies) < 2500 and len(set(replies)) == 1
        assert_answers(host, BLOCK, noisy(BLOCK, 5))


@pytest.mark.slow
@pytest.mark.parametrize(("design", "shots"), [(BLOCK, 40_000), (FOLDED, 700)])
def test_the_line_stays_full_behind_a_latency_timer(design, shots):
    """In simulated time, so this does not depend on the machine."""
    with behind_a_bridge(board_verilog(design)) as port, patient("any", design) as host:
        start, codec = port.now, BeatCodec.of(design.plan)
        assert_answers(host, design, noise_for(design, 0.01, 0).shots(0, shots).detectors)
        assert 0.8 < share_of_line(shots * codec.width, port.now - start) < 1


@pytest.mark.slow
def test_a_new_host_follows_one_that_was_killed():
    with simulated_board(FOLDED) as cable:
        with patient(cable.port, FOLDED) as host:
            # It leaves a beat half sent, then a run under way, and each time half a frame.
            host._batches.send(protocol.Command.SHOTS, np.arange(203)[None] % 5 == 1)
        for _ in range(2):
            with Path(cable.port).open("wb", buffering=0) as port:
                port.write(protocol.frame(bytes(30))[:20] + bytes([protocol.ESCAPE]))
            with patient(cable.port, FOLDED) as host:
                assert_answers(host, FOLDED, noisy(FOLDED, 6))
                host._link.call(protocol.Command.START, seed=1, threshold=2**29, shots=10**9, rounds=1000)
                for _ in range(5):
                    assert host._link.call(protocol.Command.COUNTERS)["running"]


def status_of(host, command, bits):
    number = host._link.call(protocol.Command.PROGRESS)["number"]
    tag, request = host._link.frame(
        command, protocol.pack(protocol.BATCH, number=number, bits=len(bits)) + pack(np.bool_(bits)).tobytes()
    )
    host._link.send(request)
    return host._link.receive(tag, 10_000).status


@pytest.mark.slow
@pytest.mark.parametrize(
    "before", ["nothing", "half a shot", "too many runs", "no data", "a shot and OPEN", "the most runs"]
)
def test_more_shots_is_refused_unless_the_board_has_a_shot_to_repeat(before):
    design = Design(Graph.from_circuit(memory(3, 5, code="repetition_code:memory")), folded=True)
    layout = batch_format.BatchFormat(design.ports.description, BeatCodec.of(design.plan))
    # No data travels with a kind that the table lacks.
    kind = 0 if before != "no data" else 2 ** (len(layout.control) - 1) - 1
    data = [0] * int(layout.masks[kind].sum() if kind < len(layout.masks) else 0)
    assert bool(data) == (before != "no data")

    def beat(last):
        return [last, *(kind >> bit & 1 for bit in range(len(layout.control) - 1)), 0, *data]

    shot = {
        "half a shot": beat(0),
        "too many runs": beat(0) * batch_format.KEPT_RUNS + beat(1),
        "the most runs": beat(0) * (batch_format.KEPT_RUNS - 1) + beat(1),
        "nothing": [],
    }.get(before, beat(1))
    with behind_a_bridge(board_verilog(design), latency=0), patient("any", design) as host:
        assert status_of(host, protocol.Command.SHOTS, shot) == protocol.Status.OK
        if before == "a shot and OPEN":
            host._link.call(protocol.Command.OPEN)
        expected = protocol.Status.OK if before == "the most runs" else protocol.Status.OUT_OF_ORDER
        assert status_of(host, protocol.Command.MORE_SHOTS, [0] * 9) == expected
        assert host._link.call(protocol.Command.PROGRESS)["open"]


def calibrated(data, measure, core):
    circuit = (
        stim.Circuit("CX sweep[0] 0 sweep[1] 2")
        + stim.Circuit.generated(
            "repetition_code:memory",
            distance=3,
            rounds=3,
            before_round_data_depolarization=data,
            before_measure_flip_probability=measure,
        )[1:]
    )
    return Design(Graph.from_circuit(circuit), runtime_weights=True, measurements=True, **core)


@pytest.mark.slow
@pytest.mark.parametrize(
    "core",
    [
        {"folded": True, "tile": 1},
        *(pytest.param({"folded": on}, marks=pytest.mark.long) for on in (True, False)),
    ],
)
def test_weights_and_measurements_go_over_the_link(core, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    designs, draw = [calibrated(0.1, 0.001, core), calibrated(0.005, 0.1, core)], np.random.default_rng(0)
    records, sweeps = draw.random((300, 9)) < 0.3, draw.random((300, 2)) < 0.5
    old, new = (SimulatedDecoder(design).run(records, sweep_bits=sweeps).outcomes for design in designs)
    assert (old != new).any()
    writes = weight_writes(generate(designs[0], "d.il"), designs[1].graph)
    with simulated_board(designs[0]) as cable:
        with Host(cable.port, "d.json", timeout=0.5) as host:
            np.testing.assert_array_equal(host.run(records, sweep_bits=sweeps).outcomes, old)
            cable.to_board = damaging(0, damaged := [], 200)
            host.write_weights(writes)
            with pytest.raises(HeliosError, match="rejected a write"):
                host.write_weights([writes[0] & ~31])
            np.testing.assert_array_equal(host.run(records, sweep_bits=sweeps).outcomes, new)
            cable.to_board = lambda content: content

        Path("w.hex").write_text("// Tuesday\r\n" + "".join(f"{word:X}\r\n" for word in writes), "utf-16")
        pack(records).tofile("m.b8")
        pack(sweeps).tofile("s.b8")
        line = f"run --port {cable.port} --timeout 20 --manifest d.json --in m.b8 --sweep s.b8 --out flips"
        for more, expected in (("--weights w.hex", new), ("", old)):
            assert main(f"{line} --outcomes_out found {more}".split()) == 0
            assert np.loadtxt("found").tolist() == expected[:, 0].tolist()
        assert damaged and main(f"{line} --weights d.json".split()) == 1


def test_threads_that_share_a_host_take_turns(tmp_path):
    """In simulated time. Each use of the port invites another thread in, and none may come."""
    shots, users, start = noisy(BLOCK, 400), [], threading.Barrier(4)
    shots.tofile(tmp_path / "shots")
    flips = SimulatedDecoder(BLOCK).run(shots, bit_packed_shots=True).observables[:, 0].tolist()
    with behind_a_bridge(board_verilog(BLOCK), latency=0) as port, Host("any", BLOCK) as host:

        def inviting(use, argument):
            users.append(threading.get_ident())
            time.sleep(0.001)
            return use(argument)

        def together(job):
            start.wait()
            return job()

        port.read, port.write = partial(inviting, port.read), partial(inviting, port.write)
        jobs = [
            partial(host.run, shots, bit_packed_shots=True),
            partial(host.run, shots[::-1], bit_packed_shots=True),
            partial(host.predict, tmp_path / "shots", tmp_path / "flips"),
            partial(host.experiment, p=0, shots=9),
        ]
        with ThreadPoolExecutor(4) as pool:
            forward, backward, _, report = pool.map(together, jobs)
    assert len(list(groupby(users))) == 4 and report.shots == 9
    assert forward.observables[:, 0].tolist() == backward.observables[::-1, 0].tolist() == flips
    assert np.loadtxt(tmp_path / "flips").tolist() == flips and any(flips)
    with pytest.raises(HeliosError, match="is closed"):
        host.write_weights([0])


def test_the_wrong_manifest_is_named(tmp_path):
    manifest = generate(Design.from_distance(5), tmp_path / "other.il")
    with simulated_board(BLOCK) as cable:
        with pytest.raises(
            HeliosError, match=f"host expects {json.loads(manifest.read_text())['fingerprint']}"
        ):
            patient(cable.port, manifest)
        assert cable.pins.leds >> 4 & 1


def test_the_host_finds_a_board_at_the_slower_rate():
    def only_slow(content):
        return content if termios.tcgetattr(port.fileno())[4] == termios.B921600 else b""

    with simulated_board(BLOCK) as cable, Path(cable.port).open("rb", buffering=0) as port:
        cable.to_board = only_slow
        with Host(cable.port, BLOCK, timeout=0.25) as host:
            assert_answers(host, BLOCK, noisy(BLOCK, 3))


@pytest.mark.parametrize(
    ("record", "flags", "rates"),
    [
        ('{"baud": 115200}', "--design helios.toml", "115,200"),
        ('{"baud": 115200}', "--manifest helios.json", "115,200"),
        ("damaged", "--design helios.toml --baud 9600", "9,600"),
        ("damaged", "--manifest helios.json --baud 9600", "9,600"),
        (None, "--design helios.toml", "1,000,000 or 921,600"),
        *((record, "--manifest helios.json", None) for record in ("{", "[]", "{}", '{"baud": "fast"}')),
    ],
)
def test_run_takes_the_recorded_baud_rate(record, flags, rates, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("tiny.dem").write_text("error(0.1) D0 L0")
    generate(Design(Graph.from_detector_error_model("tiny.dem")), "helios.il")
    if record:
        Path("helios_build.json").write_text(record)
    monkeypatch.setattr(link, "ATTEMPTS", 1)
    with pseudo_terminal() as (_, port):
        assert main(f"run --port {port} --timeout 0.001 {flags}".split()) == 1
    expected = f"built for {rates} baud" if rates else "helios_build.json is damaged"
    assert expected in capsys.readouterr().err


def test_a_silent_board_times_out():
    with (
        pseudo_terminal() as (_, port),
        pytest.raises(HeliosError, match=r"did not answer.*bitstream is loaded"),
    ):
        Host(port, BLOCK, timeout=0.02)
    with pytest.raises(HeliosError, match="Cannot open the port"):
        Host(os.devnull + "/none", BLOCK)


def test_helios_run(tmp_path, capsys):
    manifest, shots = generate(BLOCK, tmp_path / "d3.il"), noisy(BLOCK, 40)
    shots.tofile(tmp_path / "shots.b8")
    with simulated_board(BLOCK) as cable:
        run = ["run", "--port", cable.port, "--timeout", "20"]
        assert main([*run, "--manifest", str(manifest), "--in", str(tmp_path / "shots.b8")]) == 0
        flips = SimulatedDecoder(BLOCK).decode_batch(shots, bit_packed_shots=True)
        assert capsys.readouterr().out.split() == [str(flip) for flip in flips[:, 0]]
        assert main([*run, "-d", "3", "--in", "-", "--confidence_out", str(tmp_path / "sure")]) != 0
        assert not (tmp_path / "sure").exists()
        assert main([*run, "-d", "3", "-p", "0", "--shots", "30", "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["histogram"] == {"3": 30}
