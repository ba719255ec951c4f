import subprocess
import sys
from pathlib import Path

import sinter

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
    done = collect(tmp_path, "helios", "helios-correlated")
    assert done.returncode == 0, done.stderr
    stats = sinter.read_stats_from_csv_files(tmp_path / "stats.csv")
    assert {stat.decoder for stat in stats} == {"helios", "helios-correlated"}
    # About 1.8% of these shots defeat a decoder, and 10% flip the observable.
    assert all(stat.shots == 5000 and 20 < stat.errors < 200 for stat in stats)


def test_a_model_that_we_cannot_take_fails_with_our_message(tmp_path):
    (tmp_path / "c.stim").write_text(
        "X_ERROR(0.1) 0\nM 0\n" + "DETECTOR rec[-1]\n" * 3 + "OBSERVABLE_INCLUDE(0) rec[-1]"
    )
    done = collect(tmp_path, "helios")
    assert done.returncode != 0 and "flips 3 detectors at once" in done.stderr
