"""A `Session` gives the same results from the same push on every engine."""

import gc
import sys
import tracemalloc
from functools import cache

import numpy as np
import pytest

from helios_hdl import Design, Graph, HeliosError, beats, generate, weight_writes
from helios_hdl.base.bits import to_integer
from helios_sim import Session, SimulatedDecoder
from helios_sim.engines.bench import Hung
from helios_sim.model.folded.core import FoldedModel
from tests.support import memory, slow_except

CIRCUIT = memory(3, 12, 0.01)
WINDOWED = {"folded": True, "window": 4, "commit": 2}
INCREMENTAL = {"folded": True, "incremental": True, "window": 5, "commit": 2}
ADJUSTABLE = {"runtime_weights": True, "correction": True}
OPTIONS = {
    "dedicated": {"window": 4, "commit": 2},
    "windowed": WINDOWED | ADJUSTABLE | {"measurements": True, "confidence": True},
    "incremental": INCREMENTAL | ADJUSTABLE | {"erasures": True, "confidence": True},
    "windowed tiles": WINDOWED | ADJUSTABLE | {"tile": 2, "correlated": True},
    "incremental tiles": INCREMENTAL | ADJUSTABLE | {"tile": 2, "correlated": True, "measurements": True},
}


@cache
def design_of(name):
    return Design(Graph.from_circuit(CIRCUIT, max_weight=8), fifo_depth=2, **OPTIONS[name])


def shots_of(design, count):
    sampler = CIRCUIT.compile_sampler if design.measurements else CIRCUIT.compile_detector_sampler
    return sampler(seed=1).sample(count)


def write(design, **fields):
    return design.plan.ports.config.const(fields).as_bits()


def random_writes(design, rng):
    """Any that the decoder accepts, some of them to edges that it lacks. Most lists apply theirs."""
    ranges = design.plan.ports.config_ranges
    return [
        write(
            design,
            apply=rng.random() < 0.04,
            **{name: int(rng.choice(each)) for name, each in ranges.items()},
        )
        for _ in range(40)
    ]


def played(design, engine, period, count, *, writes):
    """What each push returns, over so many shots."""
    rng = np.random.default_rng(0)
    found = []
    with Session(design, engine=engine, round_period=period) as session:
        for shot in shots_of(design, count):
            erasures = rng.random(len(design.graph.edges)) < 0.02 if design.erasures else None
            for beat in beats(design, shot, erasures=erasures):
                if writes and rng.random() < 0.2:
                    session.write_weights(random_writes(design, rng))
                found.append(session.push(**beat))
    return found


@pytest.mark.parametrize(
    ("name", "engine"),
    slow_except(
        [("dedicated", "amaranth"), ("incremental", "amaranth"), *((name, "verilator") for name in OPTIONS)],
        ("dedicated", "amaranth"),
        long=[(name, "verilator") for name in ("dedicated", "windowed", "incremental", "windowed tiles")],
    ),
)
def test_the_engines_return_the_same_from_each_push(name, engine):
    design = design_of(name)
    is_quick = engine == "verilator"
    lost = set()
    for period in (1, 7, 23, 60, 2000) if is_quick else (1, 40):
        for writes in {False, design.runtime_weights} if is_quick else [design.runtime_weights]:
            expected, found = (
                played(design, each, period, 40 if is_quick else 2, writes=writes)
                for each in ("model", engine)
            )
            assert found == expected, (period, writes)
            lost |= {result["overflow"] for results in found for result in results}
    assert lost == {0, 1}


@pytest.mark.parametrize("name", OPTIONS)
def test_the_last_push_returns_what_a_whole_shot_gives(name):
    design = design_of(name)
    shots = shots_of(design, 30)
    expected = SimulatedDecoder(design).run(shots).observables
    with Session(design, round_period=10_000) as session:
        for shot, flips in zip(shots, expected, strict=True):
            *earlier, (final,) = (session.push(**beat) for beat in beats(design, shot))
            assert final.keys() == dict(design.plan.ports.result).keys()
            assert (final["last"], final["observables"]) == (1, to_integer(flips))
            # With so long a period, each window's result comes from the push that completes it.
            first, later = design.plan.rounds_to_result
            assert [k for k, results in enumerate(earlier, 1) if results] == [
                *range(first, len(earlier) + 1, later)
            ]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"detector": 1}, "no field 'detector'. Its fields are: detectors, last"),
        ({"self": 1}, "no field 'self'"),
        ({"detectors": -1}, "cannot be negative"),
        ({"last": 2}, r"has 1 bit\(s\), and its value needs 2"),
        ({"detectors": 1 << 20_000}, "needs 20001"),
        *(
            ({"last": 1, "detectors": value}, "must be an integer")
            for value in (1.0, "1", None, [1], np.ones(2))
        ),
    ],
    ids=lambda value: "" if isinstance(value, dict) else value,
)
def test_a_bad_beat_is_refused_and_changes_nothing(fields, message):
    design = design_of("dedicated")
    with Session(design) as session, Session(design) as undisturbed:
        for beat in beats(design, shots_of(design, 1)[0]):
            with pytest.raises(HeliosError, match=message):
                session.push(**fields)
            found = session.push(detectors=np.uint8(beat["detectors"]), last=np.bool_(beat["last"]))
            assert found == undisturbed.push(**beat)


def test_what_cannot_be_stepped_is_refused():
    with pytest.raises(HeliosError, match=r"decodes blocks\. Give the design folded=True"):
        Session(Design.from_distance(3))
    with pytest.raises(HeliosError, match="round period must be"):
        Session(design_of("dedicated"), round_period=0)
    session = Session(design_of("dedicated"))
    with pytest.raises(HeliosError, match="fixed weights"):
        session.write_weights([1])
    session.close()
    session.close()
    with pytest.raises(HeliosError, match="is closed"):
        session.push()


def test_an_engine_that_fails_closes_its_session(monkeypatch):
    def hang(*arguments, **options):
        raise Hung("It hangs.")

    session = Session(design_of("incremental"))
    monkeypatch.setattr(FoldedModel, "stream", hang)
    with pytest.raises(Hung):
        session.push()
    with pytest.raises(HeliosError, match="is closed"):
        session.push()


def test_closing_finishes_the_waveforms(tmp_path):
    session = Session(design_of("dedicated"), engine="amaranth", round_period=5, vcd=tmp_path / "w.vcd")
    session.push(detectors=1)
    session.close()
    assert "syndrome__valid" in (tmp_path / "w.vcd").read_text()


def test_new_weights_come_from_a_list_or_a_file_and_a_bad_write_sends_none(tmp_path):
    design = design_of("windowed tiles")
    other = Graph.from_circuit(memory(3, 12, 0.0001))
    words = weight_writes(generate(design, tmp_path / "d.il"), other)
    (tmp_path / "w.hex").write_text("".join(f"{word:x}\n" for word in words))
    rounds = [beat for shot in shots_of(design, 20) for beat in beats(design, shot)]

    def results(session):
        return [session.push(**beat) for beat in rounds]

    refused, listed, filed, untouched = (Session(design, round_period=2000) for _ in range(4))
    for name, accepted in design.plan.ports.config_ranges.items():
        if accepted.stop < 1 << design.plan.ports.config[name].width:
            with pytest.raises(HeliosError, match=f"its {name} is {accepted.stop}"):
                refused.write_weights([*words, write(design, **{"weight": 2, name: accepted.stop})])
    for bad in (5, [-1], [1.5], [1 << 70], [0], tmp_path / "missing.hex"):
        with pytest.raises(HeliosError):
            refused.write_weights(bad)
    listed.write_weights(np.array(words))
    filed.write_weights(tmp_path / "w.hex")
    assert results(listed) == results(filed) != results(refused) == results(untouched)


@pytest.mark.parametrize("engine", slow_except(["model", "verilator"], "model", long=["verilator"]))
def test_memory_does_not_grow(engine):
    design = design_of("windowed")
    rounds = beats(design, shots_of(design, 1)[0])

    def held_after_more_rounds():
        for _ in range(1000):
            session.push(**rounds[5])
        # Python keeps the last few thousand names of attributes that were looked up.
        sys._clear_type_cache()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    with Session(design, engine=engine) as session:
        held_after_more_rounds()
        tracemalloc.start()
        try:
            before, after = held_after_more_rounds(), held_after_more_rounds()
        finally:
            tracemalloc.stop()
    assert after - before < 2000
