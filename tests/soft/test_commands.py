"""Recorded analog values, through `predict`, a bundle's Verilog and a board."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import stim

from helios_boards import Host
from helios_hdl import Design, HeliosError, HeliosWarning, beats, generate
from helios_hdl.cli import main
from helios_hdl.shots import soft_input
from helios_sim import Session, SimulatedDecoder
from tests.boards.simulated_board import simulated_board
from tests.flow.test_bundle import passes
from tests.processor.support import BELL
from tests.soft.support import analog_shots, circuit_of, soft
from tests.support import needs_icarus

HARD = "--circuit c.stim --folded --incremental --window 4 --commit 1 --measurements"
SOFT = f"{HARD} --soft-bits 2"
WIDTH = circuit_of().num_measurements


@pytest.fixture
def recorded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    circuit_of().to_file("c.stim")
    chances, flips = analog_shots(circuit_of(readout=0), 3000)
    np.save("soft.npy", chances.astype(np.float32))
    np.savetxt("flips.01", flips, "%d")
    return chances.astype(np.float32)


def facts(line, capsys):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_predict_reads_chances_in_pieces_and_does_better_than_on_their_hard_bits(
    recorded, capsys, monkeypatch
):
    monkeypatch.setattr(soft_input, "_BATCH_VALUES", 700 * WIDTH)
    np.savetxt("hard.01", recorded > 0.5, "%d", delimiter="")
    ours = facts(f"predict {SOFT} --soft_in soft.npy --obs_in flips.01 --out soft.out", capsys)
    hard = facts(f"predict {HARD} --in hard.01 --in_format 01 --obs_in flips.01 --out hard.out", capsys)
    assert ours["shots"] == 3000 and 0 < ours["logical_errors"] < 0.8 * hard["logical_errors"]
    expected = SimulatedDecoder(soft()).run(soft=recorded).observables[:, 0]
    np.testing.assert_array_equal(np.loadtxt("soft.out"), expected)

    np.save("columns.npy", np.asfortranarray(recorded.astype(">f8")))
    assert facts(f"predict {SOFT} --soft_in columns.npy --obs_in flips.01 --out again", capsys) == ours


def test_beats_carry_the_soft_values_to_a_session(recorded):
    design = soft()
    with Session(design) as session:
        finals = [
            [session.push(**beat) for beat in beats(design, soft=shot)][-1][-1] for shot in recorded[:50]
        ]
    expected = SimulatedDecoder(design).run(soft=recorded[:50]).outcomes[:, 0]
    assert [final["outcomes"] for final in finals] == expected.tolist()


def spoiled(chances, value):
    chances[2000, 7] = value
    return chances


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda good: good[:, 1:], rf"shape \(3000, {WIDTH - 1}\), and a shot has {WIDTH} measurements"),
        (lambda good: good.T, "transpose it"),
        (lambda good: good[0], "Give each shot a row"),
        (lambda good: np.dstack([good, good]), "I and Q"),
        (lambda good: good + 0j, "is complex"),
        (lambda good: spoiled(good, np.nan), "nan for measurement 7 of shot 2,000, which is not a number"),
        (lambda good: np.log(good / (1.001 - good)), r"look like log odds.*1 / \(1 \+ exp\(-x\)\)"),
        (lambda good: 100 * good, "Divide percentages by 100"),
        (lambda good: good.astype(str), "must be an array of numbers"),
        (lambda good: good.astype(object), "not a whole array of numbers"),
    ],
)
def test_bad_chances_are_refused_by_their_cause(recorded, capsys, monkeypatch, make, message):
    monkeypatch.setattr(soft_input, "_BATCH_VALUES", 1500 * WIDTH)
    np.save("bad.npy", make(recorded))
    assert main(f"predict {SOFT} --soft_in bad.npy --out out".split()) == 1
    assert re.search(message, capsys.readouterr().err) and not Path("out").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{SOFT} --soft_in cut.npy", "not a whole array"),
        (f"{SOFT} --soft_in both.npz", "an archive"),
        (f"{SOFT} --soft_in flips.01", "not a .npy file"),
        (f"{SOFT} --in soft.npy", "it is a NumPy file"),
        (f"{SOFT} --soft_in -", "must be a .npy file"),
        (f"{SOFT} --soft_in soft.npy --in flips.01", "takes the place of --in"),
        (f"{SOFT} --soft_in soft.npy --out soft.npy", "soft.npy"),
        ("--circuit c.stim --soft_in soft.npy", "this decoder takes detectors"),
        ("--circuit c.stim --measurements --soft-bits 2", "Give both --folded and --measurements"),
        (f"{HARD} --soft-bits 3", "from 1 to 2"),
    ],
)
def test_files_and_flags_that_do_not_suit_are_refused(recorded, capsys, flags, message):
    Path("cut.npy").write_bytes(Path("soft.npy").read_bytes()[:-9])
    np.savez("both.npz", recorded)
    assert main(f"predict {flags}".split()) == 1
    assert message in capsys.readouterr().err


def test_soft_values_that_go_missing_or_unused_are_noticed(recorded):
    ours, hard = SimulatedDecoder(soft()), SimulatedDecoder(soft(soft_bits=None))
    with pytest.warns(HeliosWarning, match="was given none"):
        as_bits = ours.run(recorded > 0.5)
    with pytest.warns(HeliosWarning, match="Every chance is 0 or 1"):
        np.testing.assert_array_equal(ours.run(soft=recorded.round()).cycles, as_bits.cycles)
    with pytest.warns(HeliosWarning, match="not the chance that it is wrong"):
        ours.run(soft=np.minimum(recorded, 1 - recorded))
    with pytest.warns(HeliosWarning, match="takes no soft values"):
        np.testing.assert_array_equal(hard.run(soft=recorded).cycles, hard.run(recorded > 0.5).cycles)
    with pytest.raises(HeliosError, match="either the shots or soft="):
        ours.run(recorded > 0.5, soft=recorded)


def test_generate_counts_the_measurements_that_stay_hard(recorded, capsys):
    # Only the data qubits lack a readout error here.
    text = re.sub(r"X_ERROR\(0.05\)[ \d]*\nM ", "M ", str(circuit_of(1000)))
    Path("c.stim").write_text(text)
    found = facts(f"generate {SOFT} -o d.il", capsys)
    assert found["hard_measurements"] == 9
    assert found["soft_cuts"] == json.loads(Path("d.json").read_text())["soft_cuts"]
    assert "soft_bits = 2" in Path("d.toml").read_text()


def test_a_processor_predicts_from_chances(recorded, capsys):
    flags = "--processor 2x2 -d 3 --noise si1000:0.003 --logical-circuit bell.stim"
    Path("bell.stim").write_text(BELL)
    assert main(f"compile {flags} -o bell".split()) == 0
    exact = stim.Circuit(Path("bell/physical.stim").read_text().replace("(0.015)", ""))
    np.save("bell.npy", analog_shots(exact, 1500, 0.015)[0])
    np.savetxt("bell.01", np.load("bell.npy") > 0.5, "%d", delimiter="")
    errors = []
    for given in ("--soft-bits 2 --soft_in bell.npy", "--in bell.01 --in_format 01"):
        assert main(f"predict {flags} {given} --out out".split()) == 0
        errors.append(sum(line[0] == line[1] for line in Path("out").read_text().split()))
    assert 0 < errors[0] < 0.9 * errors[1]


@pytest.mark.slow
@needs_icarus
def test_analog_values_go_through_a_bundles_verilog_and_give_what_predict_gives(recorded):
    """The beats are made as a controller would make them, from the header and the manifest alone."""
    # With no window there is one result for each shot, all of whose fields `predict` gives.
    flags = "--circuit c.stim --folded --measurements --soft-bits 2 --correlated --passes 1"
    assert main(f"bundle {flags} --shots 12 -o b".split()) == 0
    assert main(f"predict {flags} --soft_in soft.npy --out flips --outcomes_out outcomes".split()) == 0
    flips, outcomes = (np.loadtxt(name, int) for name in ("flips", "outcomes"))
    with pytest.warns(HeliosWarning, match="was given none"):
        unaided = SimulatedDecoder(Design.from_file("b/helios_decoder.toml")).run(recorded > 0.5)
    # The shots in which the soft values change the answer.
    chosen = np.flatnonzero(unaided.observables[:, 0] != flips)[:12]
    header = dict(
        re.findall(r"`define HELIOS_DECODER_(\w+) ([\d.]+)\n", Path("b/helios_decoder.vh").read_text())
    )
    manifest = json.loads(Path("b/helios_decoder.json").read_text())
    cuts = [float(header[f"SOFT_CUT_{level}"]) for level in (1, 2, 3)]

    def word(payload, last, /, **fields):
        tdata = sum(
            int(value) << int(header[f"{payload}_{name.upper()}_OFFSET"]) for name, value in fields.items()
        )
        return f"{(2 + last) << 8 * int(header[f'{payload}_BYTES']) | tdata:x}\n"

    def beat(chances, number):
        own = [float(chances[r]) for r in manifest["measurement_beats"][number] if r is not None]
        return word(
            "SYNDROME",
            number == len(manifest["kinds"]) - 1,
            kind=manifest["kinds"][number],
            measurements=sum((p > 0.5) << bit for bit, p in enumerate(own)),
            soft=sum(sum(min(p, 1 - p) >= cut for cut in cuts) << 2 * bit for bit, p in enumerate(own)),
        )

    rounds = range(len(manifest["kinds"]))
    Path("b/beats.hex").write_text("".join(beat(recorded[shot], k) for shot in chosen for k in rounds))
    results = (word("RESULT", 1, observables=flips[shot], outcomes=outcomes[shot], last=1) for shot in chosen)
    Path("b/results.hex").write_text("".join(results))
    assert len(chosen) == 12 and passes("make test", Path("b").resolve())


@pytest.mark.long
def test_soft_values_go_over_a_boards_link(recorded):
    design = soft()
    expected = SimulatedDecoder(design).run(soft=recorded[:300])
    with simulated_board(design) as cable, Host(cable.port, generate(design, "d.il"), timeout=5) as host:
        found = host.run(soft=recorded[:300])
    np.testing.assert_equal([found.observables, found.outcomes], [expected.observables, expected.outcomes])
