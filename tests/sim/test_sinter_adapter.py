import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim

from helios_hdl import Design, HeliosError, HeliosWarning
from helios_sim import SimulatedDecoder, sinter_decoders
from tests.support import memory


def collect(folder, *decoders):
    command = [
        Path(sys.executable).with_name("sinter"),
        "collect",
        "--circuits",
        "c.stim",
        "--decoders",
        *decoders,
    ]
    command += [
        "--custom_decoders_module_function",
        "helios_sim:sinter_decoders",
        "--processes",
        "1",
        "--quiet",
    ]
    command += ["--max_shots", "5000", "--save_resume_filepath", "stats.csv"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


def test_sinter_collect(tmp_path):
    memory().to_file(tmp_path / "c.stim")
    done = collect(tmp_path, *sinter_decoders())
    assert done.returncode == 0, done.stderr
    stats = {stat.decoder: stat for stat in sinter.read_stats_from_csv_files(tmp_path / "stats.csv")}
    assert stats.keys() == {
        "helios",
        *(f"helios-{name}" for name in ("correlated", "one-pass", "incremental", "postselected")),
        "helios-incremental-two-pass",
    }
    # About 1.8% of these shots defeat a decoder, and 10% flip the observable.
    selected = stats.pop("helios-postselected")
    assert all((stat.shots, stat.discards) == (5000, 0) and 20 < stat.errors < 200 for stat in stats.values())
    # Sinter takes no seed, so each bound is many deviations away.
    assert selected.errors < 45 and 250 < selected.discards < 2500


def compiled(text):
    return sinter_decoders()["helios"].compile_decoder_for_dem(dem=stim.DetectorErrorModel(text))


def test_hyperedges_are_dropped_with_a_warning():
    with pytest.warns(HeliosWarning, match="1 of the errors, of total probability 0.1"):
        decoder = compiled("error(0.1) D0 D1 D2 L0\nerror(0.1) D3 L0")
    shots = np.array([[0b0111], [0b1000]], np.uint8)
    assert decoder.decode_shots_bit_packed(bit_packed_detection_event_data=shots).tolist() == [[0], [1]]


def test_a_circuit_with_no_detectors():
    decoder, shots = compiled("error(0.1) L0\nerror(0.9) L1"), np.zeros((2, 0), np.uint8)
    assert decoder.decode_shots_bit_packed(bit_packed_detection_event_data=shots).tolist() == [[2], [2]]


def test_every_decoder_works_in_predict_observables():
    model = memory(3, 3, 0.01).detector_error_model(decompose_errors=True)
    shots = model.compile_sampler(seed=0).sample(300)[0]
    predict = partial(sinter.predict_observables, dem=model, dets=shots, custom_decoders=sinter_decoders())
    with pytest.warns(HeliosWarning, match="only in `sinter.collect`"):
        found = predict(decoder="helios-postselected")
    assert found.any() and (found == predict(decoder="helios-one-pass")).all()


STREAM = 'circuit = "gone.stim"\nfolded = true\nincremental = true\nwindow = 4\ncommit = 1\nmax_weight = 6\n'


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("distance", [3, 5])
def test_a_design_file_serves_each_model_with_a_look_ahead_of_its_distance(distance, tmp_path):
    (tmp_path / "mine.toml").write_text(STREAM + "correlated = true\n")
    decoders = sinter_decoders(tmp_path / "mine.toml")
    assert [*decoders] == [*sinter_decoders(), "mine"]
    model = memory(distance, 8, 0.01).detector_error_model(decompose_errors=True)
    model.to_file(tmp_path / "m.dem")
    shots = model.compile_sampler(seed=0).sample(300, bit_packed=True)[0]
    ours = pickle.loads(pickle.dumps(decoders["mine"])).compile_decoder_for_dem(dem=model)
    design = Design.from_file(tmp_path / "mine.toml", dem=tmp_path / "m.dem", window=distance + 1)
    assert ours._decoder.design == design
    expected = SimulatedDecoder(design).run(shots, bit_packed_shots=True).observables
    assert (ours.decode_shots_bit_packed(bit_packed_detection_event_data=shots) == expected).all()


@pytest.mark.slow
def test_a_design_file_runs_in_a_worker_and_one_warning_names_what_is_left_out(tmp_path):
    (tmp_path / "mine.toml").write_text(
        STREAM + 'measurements = true\nerasures = true\nrepeat = 99\nsoft_bits = 2\nprior = "p.dem"\n'
    )
    with pytest.warns(
        HeliosWarning, match="mine.toml runs without: measurements, soft_bits, prior, erasures, repeat"
    ) as given:
        decoders = sinter_decoders(tmp_path / "mine.toml")
    assert len(given) == 1
    tasks = [sinter.Task(circuit=memory())]
    (stat,) = sinter.collect(
        num_workers=1, tasks=tasks, decoders=["mine"], custom_decoders=decoders, max_shots=5000
    )
    # The bounds are those of `test_sinter_collect`.
    assert stat.shots == 5000 and 20 < stat.errors < 200


@pytest.mark.parametrize(
    ("names", "text", "message"),
    [
        (["a.toml"], 'distance = 3\nprocessor = "1x2"', "line 2: sinter cannot run a processor"),
        (["a.toml"], STREAM + "correlated = true\npasses = 3", r"a\.toml: --incremental makes two passes"),
        (["a.toml"], "window = 4", r"a\.toml: --window and --commit go together"),
        (["a.toml"], "windows = 4", "line 1: A design file has no key"),
        (["helios.toml"], "", "Helios already gives one of that name"),
        (["pymatching.toml"], "", "sinter already gives one of that name"),
        (["a.toml", "a.txt"], "", r"a\.toml already gives one of that name"),
    ],
    ids=range(7),
)
def test_a_design_file_that_cannot_run_is_refused_at_once(names, text, message, tmp_path):
    for name in names:
        (tmp_path / name).write_text(text)
    with pytest.raises(HeliosError, match=message):
        sinter_decoders(*(tmp_path / name for name in names))
