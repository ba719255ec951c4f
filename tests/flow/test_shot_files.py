import io

import numpy as np
import pytest
import stim

from helios_hdl import HeliosError, HeliosWarning
from helios_hdl.base.bits import pack
from helios_hdl.base.choices import FORMATS
from helios_hdl.shots import shot_files
from helios_hdl.shots.shot_files import ShotReader, ShotWriter
from tests.graph.test_stim_files import SAVED

SHOTS = np.random.default_rng(0).random((320, 603)) < np.linspace(0, 0.2, 320)[::-1, None] ** 2


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(shot_files, "_BATCH_BITS", 1)


def written(folder, format, appended=0):
    sizes = {"num_detectors": 603 - appended, "num_observables": appended}
    if format != "dets":
        sizes = {"num_measurements": 603}
    stim.write_shot_data_file(data=SHOTS, path=str(folder / "shots"), format=format, **sizes)
    return folder / "shots"


def read(path, format, detectors=603, appended=0):
    return list(ShotReader(path, format, detectors, "detectors", appended=appended))


@pytest.mark.parametrize("appended", [0, 5])
@pytest.mark.parametrize("format", FORMATS)
def test_every_format_is_read_in_batches(format, appended, tmp_path):
    batches = read(written(tmp_path, format, appended), format, 603 - appended, appended)
    assert len(batches) >= 5
    np.testing.assert_array_equal(np.concatenate(batches), pack(SHOTS[:, : 603 - appended]))


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_is_written_as_stim_writes_it(format, tmp_path):
    stream = io.BytesIO()
    writer = ShotWriter(stream, format, 603)
    for start in range(0, 320, 50):
        writer.write(pack(SHOTS[start : start + 50]))
    writer.finish()
    stim.write_shot_data_file(data=SHOTS, path=str(tmp_path / "expected"), format=format, num_observables=603)
    assert stream.getvalue() == (tmp_path / "expected").read_bytes()


@pytest.mark.parametrize("form", sorted(SAVED.keys() - {"latin-1 comment"}))
@pytest.mark.parametrize("format", ["01", "dets"])
def test_text_as_people_save_it(format, form, tmp_path):
    path = written(tmp_path, format)
    path.write_bytes(SAVED[form](path.read_text()))
    np.testing.assert_array_equal(np.concatenate(read(path, format)), pack(SHOTS))


@pytest.mark.parametrize(
    ("format", "content", "message"),
    [
        ("b8", bytes(5), "it has 5 bytes, and a shot takes 2"),
        ("b8", b"\x00\xff", "bits set past its 12"),
        ("b8", b"000000000000\n" * 4, "it is text"),
        ("ptb64", bytes(100), "it has 100 bytes, and 64 shots take 96"),
        ("r8", b"\x0c\x03", "cut off after 4 of 12 bits"),
        ("r8", b"\x20", "runs past its 12 bits"),
        ("01", b"000000000000\n\n00000", "line 3 has 5 characters, and a shot has 12"),
        ("01", b"00000000000x\n", "not 01 shots of 12 detectors"),
        ("hits", b"1,12\n", "not hits shots of 12 detectors"),
        ("dets", b"shot D12\n", "not dets shots of 12 detectors"),
        (None, b"000000000001\n100000000000\n", "it is text, like the 01 format"),
        (None, "000000000001\r\n".encode("utf-16"), "it is text, like the 01 format"),
        (None, b"\n3,4\n\n", "Give --in_format hits, or b8 if it really is binary"),
        (None, b"\n\n", "like the hits format"),
        (None, b"shot\n\n", "like the dets format"),
        ("r8", b"\n3,4\n\n5\n11\n", "like the hits format"),
        ("hits", b"000000000001\n", "as in the 01 format"),
        ("hits", b"1,\n", "not hits shots"),
        ("dets", b"shot D1\nshot D", "line 2 is cut off"),
        ("dets", b"shot D1\nsh", "line 2 is cut off"),
    ],
)
def test_refusals(format, content, message, tmp_path):
    (tmp_path / "shots").write_bytes(content)
    with pytest.raises(HeliosError, match=message):
        read(tmp_path / "shots", format, 12)


def test_binary_that_happens_to_look_like_text_is_read_when_named(tmp_path):
    (tmp_path / "shots").write_bytes(b"\n\n")
    assert read(tmp_path / "shots", "b8", 12)[0].tolist() == [[10, 10]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("format", "content"), [("dets", "shot\nshot D1"), ("hits", "\n1")])
def test_a_last_line_that_may_be_cut_is_read_with_a_warning(format, content, tmp_path):
    (tmp_path / "whole").write_text(content + "\n")
    (tmp_path / "shots").write_text(content)
    with pytest.warns(HeliosWarning, match="line 2 may lack events"):
        found = read(tmp_path / "shots", format, 12)
    np.testing.assert_array_equal(found, read(tmp_path / "whole", format, 12))
