"""The options for reading a log, which `--help` loads."""

import subprocess
import sys
from dataclasses import asdict, fields
from pathlib import Path

from groundstation.readers.options import CHOICES, Option, ReadOptions
from groundstation.readers.reader import read_log


def test_importing_the_options_loads_neither_numpy_nor_pandas():
    script = "import sys, groundstation.readers.options; print(sorted({'numpy', 'pandas'} & sys.modules.keys()))"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert result.stdout.strip() == "[]"


def test_every_option_that_is_offered_or_asked_for_is_a_field():
    field_names = {field.name for field in fields(ReadOptions)}
    assert field_names >= {*Option, *CHOICES}


def test_settled_options_are_plain_text_that_can_be_stored():
    log = read_log(Path(__file__).parent / "cases/cfclient_500ms_period.csv", ReadOptions())
    settled = asdict(log.settled)
    del settled["drone"]
    assert {type(value) for value in settled.values()} == {str}
