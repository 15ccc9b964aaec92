"""Files as a crashed logger leaves them."""

import json

import numpy as np
import pandas as pd
import pytest

from groundstation.analysis.samples import read_samples
from groundstation.errors import InputError
from tests.readers.test_log_readers import BINARIES, CFCLIENT, OUR_OWN_LOG
from tests.readers.tumble import FIRMWARE_ANGLES, MILLISECONDS, TIME_S, assert_is_the_tumble

CSV = CFCLIENT.encode()
LINES = CSV.splitlines(keepends=True)
RECORDS = pd.DataFrame({"timestamp": MILLISECONDS, **FIRMWARE_ANGLES})
ZEROS = bytes(4096)
FILLERS = [b"\0", b"\xff", b"\x1a", b" "]


@pytest.mark.parametrize("filler", FILLERS)
@pytest.mark.parametrize("row_count", [5, 140])
def test_a_number_that_padding_cuts_short_is_left_out(read, filler, row_count):
    cut_line = LINES[row_count + 1].removesuffix(b"0.0\n")  # Its yaw of 40 would be read as 4.
    log = read(b"".join(LINES[: row_count + 1]) + cut_line + filler * 4096)
    assert log.time_s == pytest.approx(TIME_S[:row_count])
    assert f"padding from line {row_count + 2}" in log.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        ZEROS + CSV,
        CFCLIENT.encode("utf-16") + ZEROS,
        CFCLIENT.replace("roll", "roll (°)").encode() + b"\xff" * 512,
        RECORDS.to_json(orient="records").encode() + ZEROS,
        RECORDS.to_json(orient="records", lines=True).encode() + b'{"timest' + ZEROS,
    ],
    ids=["before the header", "UTF-16", "UTF-8", "JSON", "JSON lines"],
)
def test_padding_does_not_hide_a_whole_log(read, content):
    log = read(content)
    assert_is_the_tumble(log)
    assert "padding" in log.warnings[0] and "Â" not in log.attitude_source


@pytest.mark.parametrize("content", [CSV, RECORDS.to_json(orient="records", lines=True).encode()], ids=["CSV", "JSON"])
def test_a_hole_is_a_gap(read, content):
    lines = content.splitlines(keepends=True)
    log = read(b"".join(lines[:4]) + lines[4][:9] + ZEROS + lines[20][2:] + b"".join(lines[21:]))
    assert np.diff(log.time_s).max() == pytest.approx(0.18)
    assert log.time_s[-1] == pytest.approx(TIME_S[-1])


def test_lines_after_a_hole_keep_their_numbers(read):
    with pytest.raises(InputError, match="line 12: 'oops"):
        read(CSV.replace(b"\n5030,", b"\n50" + ZEROS).replace(b"\n5100,", b"\n5100,oops"))


@pytest.mark.parametrize("indent", [None, 1])
def test_a_hole_in_a_json_document_is_refused(read, indent):
    content = json.dumps(RECORDS.to_dict("list"), indent=indent).encode()
    with pytest.raises(InputError, match="overwritten with padding"):
        read(content[:2000] + ZEROS + content[2100:])


@pytest.mark.parametrize(("content", "words"), [(LINES[0] + ZEROS, "padding from line 2"), (b"\xff" * 512, "is empty")])
def test_a_file_with_padding_in_place_of_data_says_so(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
@pytest.mark.parametrize("content", BINARIES.values(), ids=BINARIES)
def test_padding_adds_no_record_to_an_sd_log(read, content, filler):
    for length in range(1500, 1540):
        unpadded = read(content[:length].rstrip(filler))
        assert np.array_equal(read(content[:length] + filler * 4096).q, unpadded.q)


def test_our_own_samples_may_be_padded_too(tmp_path):
    (tmp_path / "samples.csv").write_bytes(OUR_OWN_LOG.read_bytes() + b"9.9" + ZEROS)
    assert read_samples(tmp_path / "samples.csv").equals(read_samples(OUR_OWN_LOG))
