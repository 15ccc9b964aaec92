"""`groundstation hop`, on the built-in drone and on one that has to be asked."""

import os
import subprocess
import sys

import pytest

from groundstation.campaign.hops import hop_folders
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from testbed.rig import eventually, hold_until_stopped, running, udp_rig

pytestmark = pytest.mark.slow  # Each test runs the command in a process of its own, on real time.


def test_a_healthy_drone_passes_and_the_result_is_labelled(cli):
    result = cli("hop", "--uri", "virtual", "--out", "c")
    assert result.returncode == 0 and result.stdout.startswith("SIMULATED")
    assert "Hop 1: passed." in result.stdout and "Vibration" in result.stdout


def test_a_faulty_drone_fails_with_the_cause(cli, tmp_path):
    (tmp_path / "faulty.yaml").write_text("base: field\npropeller_lift: [1, 1, -0.6, 1]\n")
    result = cli("hop", "--uri", "virtual", "--vehicle", "faulty.yaml", "--out", "c")
    assert result.returncode == 1 and "M3 (rear left)" in result.stderr


def test_a_dry_run_preset_is_refused_before_anything_is_written(cli, tmp_path):
    result = cli("hop", "--uri", "virtual", "--preset", "rehearsal", "--out", "c")
    assert result.returncode == 2 and "needs the motors" in result.stderr and not (tmp_path / "c").exists()


def test_only_a_yes_hops_and_it_hops_once(cli, tmp_path):
    with udp_rig(speed=4, vehicle=shipped_vehicle("field")) as rig:
        for answers in ("no\n", "q\n\n"):
            result = cli("hop", "--uri", rig.uri, "--out", "c", stdin=answers)
            assert result.returncode == 1 and "5 m away" in result.stderr and not hop_folders(tmp_path / "c")
        result = cli("hop", "--uri", rig.uri, "--out", "c", stdin="\n\n\n")
    assert result.returncode == 0 and "Take-off in" in result.stderr and len(hop_folders(tmp_path / "c")) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_any_key_cancels_the_countdown(tmp_path):
    keyboard, terminal = os.openpty()
    with udp_rig(speed=4, vehicle=shipped_vehicle("field")) as rig:
        is_counting_down = hold_until_stopped(rig.drone, Phase.COUNTDOWN)
        command = [sys.executable, "-m", "groundstation", "hop", "--uri", rig.uri, "--out", tmp_path]
        with running(command, stdin=terminal, stderr=subprocess.PIPE, text=True) as process:
            assert any("Press Enter" in line for line in process.stderr)
            os.write(keyboard, b"\n")
            eventually(is_counting_down.is_set)
            os.write(keyboard, b"x")
            assert "stopped by the operator" in process.stderr.read()
        assert not rig.world.core.recorder.header.started
    os.close(keyboard)
    os.close(terminal)
