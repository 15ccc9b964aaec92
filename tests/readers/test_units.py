"""A wrong unit must never give a counted result, and an answer about some columns must not be applied to others."""

import numpy as np
import pytest

from groundstation.analysis.importing import import_logs
from groundstation.analysis.log_metrics import describe_log
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.scoring import Outcome
from groundstation.errors import InputError
from groundstation.readers.motors import read_motor_log
from groundstation.readers.options import ReadOptions
from tests.readers.tumble import FIRMWARE_ANGLES, PITCH, ROLL, TIME_S, YAW, W, X, Y, Z, as_csv, assert_is_the_tumble

QUATERNION = {"qw": W, "qx": X, "qy": Y, "qz": Z}
ROWS = np.arange(150)
UNLABELLED_RADIANS = {"t": TIME_S, "roll": ROLL, "pitch": PITCH, "yaw": YAW}
WRONG_CLOCKS = {
    "microseconds at 100 Hz as ms": {"time[ms]": ROWS * 10_000},
    "microseconds at 1 kHz as ms": {"time[ms]": ROWS * 1000},
    "microseconds at 2 kHz as ms": {"time[ms]": ROWS * 500},
    "milliseconds as s": {"time_s": ROWS * 10},
    "seconds at 100 Hz as ms": {"time_ms": ROWS * 0.01},
    "seconds at 20 Hz as ms": {"time_ms": ROWS * 0.05},
}


@pytest.fixture
def run_import(tmp_path):
    """Return a function that imports logs, given as columns by file name, and returns what was said."""

    def run_import(logs, **options):
        for name, columns in logs.items():
            (tmp_path / name).write_text(as_csv(columns))
        said = []
        files = [tmp_path / name for name in logs]
        import_logs(files, "theirs", tmp_path / "campaign", ReadOptions(**options), None, said.append)
        return " ".join(said)

    return run_import


def outcomes(tmp_path):
    return [trial.outcome for trial in read_campaign(tmp_path / "campaign").trials]


def test_a_header_with_an_implausible_unit_is_questioned(read):
    content = as_csv({"time[ms]": ROWS * 10_000, **QUATERNION})
    with pytest.raises(InputError, match=r"implausible.*--time-unit us gives .* at 0\.5 s.*--time-unit ms gives"):
        read(content)
    assert_is_the_tumble(read(content, time_unit="us"))


@pytest.mark.parametrize("clock", [{"time[ms]": ROWS * 1000}, {"time[ms]": ROWS * 500}, {"time_ms": ROWS * 0.05}])
def test_an_implausible_recovery_gets_no_verdict(read, clock):
    found = describe_log(read(as_csv(clock | QUATERNION)))
    assert found["recovered"] is None and found["stabilization_s"] is None
    assert "--time-unit" in found["warnings"][-1]


@pytest.mark.parametrize("clock", WRONG_CLOCKS.values(), ids=WRONG_CLOCKS)
def test_import_skips_a_log_with_a_wrong_unit_of_time(run_import, tmp_path, clock):
    said = run_import({"good.csv": {"t_s": TIME_S, **QUATERNION}, "wrong.csv": clock | QUATERNION})
    assert "Skipped" in said and "--time-unit" in said
    assert outcomes(tmp_path) == [Outcome.RECOVERED]


def test_a_unit_of_time_given_for_one_file_does_not_spoil_another(run_import, tmp_path):
    logs = {"us.csv": {"time[ms]": ROWS * 10_000, **QUATERNION}, "ms.csv": {"time[ms]": ROWS * 10, **QUATERNION}}
    assert "Skipped" in run_import(logs, time_unit="us")
    run_import({"ms.csv": logs["ms.csv"]})
    first, second = read_campaign(tmp_path / "campaign").trials
    assert first.stabilization_s == pytest.approx(second.stabilization_s)


def test_a_confirmed_but_implausible_time_is_kept_and_not_counted(run_import, tmp_path):
    run_import({"slow.csv": {"time_s": ROWS, **QUATERNION}}, time_unit="s")
    assert outcomes(tmp_path) == [Outcome.INTERRUPTED]


def test_system_identification_names_a_cure_for_a_wrong_unit_of_time(tmp_path):
    columns = dict.fromkeys(["gyro.x", "gyro.y", "gyro.z", "motor.m1", "motor.m2", "motor.m3", "motor.m4"], ROWS)
    (tmp_path / "log.csv").write_text(as_csv({"time[ms]": ROWS * 10_000, **columns}))
    with pytest.raises(InputError, match="right unit in the column's name"):
        read_motor_log(tmp_path / "log.csv")


@pytest.mark.parametrize(
    "unused",
    [
        {"roll": 0.1 + 0 * W, "pitch": 0.1 + 0 * W, "yaw": 0 * W},
        {"roll": np.where(ROWS < 12, ROLL, np.nan), "pitch": PITCH, "yaw": YAW},
        {f"q{index}": 0.5 + 0 * W for index in range(4)},
    ],
    ids=["constant angles", "angles that stop", "a constant quaternion"],
)
def test_nothing_is_asked_about_columns_that_are_passed_over(read, unused):
    assert_is_the_tumble(read(as_csv({"t": TIME_S, **unused, **FIRMWARE_ANGLES})))


def test_an_answer_is_not_applied_to_a_rival_with_a_unit_of_its_own(read):
    assert_is_the_tumble(read(as_csv(UNLABELLED_RADIANS | FIRMWARE_ANGLES), angle_unit="rad"))


def test_a_rival_is_previewed_in_its_own_unit(read):
    hover = {name: values / 20 for name, values in FIRMWARE_ANGLES.items()}
    with pytest.raises(InputError, match=r"Leave it out for any other.*stabilizer.yaw gives a peak tilt of 5\.2°"):
        read(as_csv(UNLABELLED_RADIANS | hover), angle_unit="rad")


def test_an_angle_unit_that_contradicts_the_log_gives_a_warning(read):
    log = read(as_csv({"t": TIME_S, **FIRMWARE_ANGLES}), angle_unit="rad")
    assert "appear to be in deg, but --angle-unit gives rad" in log.warnings[0]


def test_an_angle_unit_given_for_one_file_is_not_applied_to_another(run_import, tmp_path):
    said = run_import({"a.csv": UNLABELLED_RADIANS, "b.csv": {"t": TIME_S, **FIRMWARE_ANGLES}}, angle_unit="rad")
    assert "b.csv appears to be in deg" in said
    assert outcomes(tmp_path) == [Outcome.RECOVERED]
