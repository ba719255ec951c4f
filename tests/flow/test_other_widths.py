"""A file of shots that fits another width than the decoder's is never passed in silence."""

import re
import warnings

import numpy as np
import pytest
import stim

from helios_hdl import Design, Graph, HeliosError, HeliosWarning
from helios_hdl.base.choices import FORMATS
from helios_sim import predict
from tests.support import memory

W = {"folded": True, "window": 6, "commit": 3}


def complaint(design, shots, format, folder, *, measured=False):
    """What `predict` says, after "error" or "warning", or else nothing."""
    size = {"num_measurements" if measured else "num_detectors": shots.shape[1]}
    stim.write_shot_data_file(data=shots, path=str(folder / "in"), format=format, **size)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", HeliosWarning)
        try:
            predict(design, folder / "in", folder / "out", in_format=format)
        except HeliosError as error:
            return f"error {error}"
    return "".join(f"warning {each.message}" for each in caught)


def design_of(rounds, **options):
    return Design(Graph.from_circuit(memory(3, rounds, 0.01), folded="folded" in options), **options)


def records(rounds, count):
    return memory(3, rounds, 0.01).compile_sampler(seed=0).sample(count)


def detectors(rounds, count):
    return memory(3, rounds, 0.01).compile_detector_sampler(seed=0).sample(count)


def test_records_that_divide_into_shots_of_detectors_get_a_warning(tmp_path):
    said = complaint(design_of(10), records(10, 1000), "b8", tmp_path, measured=True)
    assert said.startswith("warning") and "If it holds shots of 89 measurements, add --measurements." in said
    assert len(np.loadtxt(tmp_path / "out")) == 1200


@pytest.mark.slow
@pytest.mark.parametrize("format", FORMATS)
def test_each_mistake_is_named_in_each_format(format, tmp_path):
    count = 64 * 7
    said = complaint(design_of(10, **W), records(10, count), format, tmp_path, measured=True)
    assert said.startswith("error") and "89 measurements, add --measurements" in said
    said = complaint(design_of(10, **W, measurements=True), detectors(10, count), format, tmp_path)
    assert "80 detectors, use a decoder without --measurements" in said
    said = complaint(design_of(10, **W), detectors(11, count), format, tmp_path)
    assert said.startswith("error") and "which is one round longer, give --repeat 10" in said
    said = complaint(design_of(10, window=6, commit=3), detectors(9, count), format, tmp_path)
    assert "which is one round shorter, give --rounds 10" in said
    assert complaint(design_of(10, **W), detectors(10, count), format, tmp_path) == ""


def test_a_length_that_fits_by_chance_is_judged_by_the_files_contents(tmp_path):
    """Each file has 99,000 bytes. With nothing to judge by, only a stream's length is doubted."""
    for design in (design_of(10), design_of(10, **W)):
        assert "one round longer" in complaint(design, detectors(11, 9000), "b8", tmp_path)
        assert complaint(design, detectors(10, 9900), "b8", tmp_path) == ""
        said = complaint(design, np.zeros((9900, 80), np.bool_), "b8", tmp_path)
        assert ("one round" in said) == design.streams


def test_appended_observables_are_named_before_a_length(tmp_path):
    shots = memory(3, 10, 0.01).compile_detector_sampler(seed=0).sample(1000, append_observables=True)
    for format in ("b8", "01"):
        said = complaint(design_of(10, **W), shots, format, tmp_path)
        assert re.search("If it.*?[.]", said)[0].endswith("add --in_includes_appended_observables.")


@pytest.mark.parametrize(
    ("rounds", "options", "run", "advice"),
    [
        (10, W, 20, "10 rounds longer, give --repeat 19."),
        (3, W, 4, "give --rounds 5."),
        (10, W | {"length": 11}, 11, "give --rounds 12."),
        (10, W | {"repeat": 2}, 2, "give the circuit or model that it came from."),
        (10, {}, 11, "give the circuit or model that it came from."),
    ],
)
def test_only_a_length_that_the_decoder_takes_is_advised(rounds, options, run, advice, tmp_path):
    assert complaint(design_of(rounds, **options), detectors(run, 3), "01", tmp_path).endswith(advice)


def test_a_file_that_fits_nothing_may_still_be_of_another_length(tmp_path):
    assert complaint(design_of(10, **W), detectors(23, 7), "b8", tmp_path).endswith("with --repeat.")
