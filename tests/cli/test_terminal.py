"""`run` at a terminal, and with its answers piped in."""

import os
import select
import shlex
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from groundstation.campaign.folder import read_campaign
from groundstation.onboard.wire import Phase, Reason
from testbed.rig import at_phase, eventually, files_of, hold_until_stopped, running, udp_rig

pytestmark = pytest.mark.slow  # Each test runs the command in a process of its own, on real time.

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals or a pseudo-terminal")


class Run:
    def __init__(self, process, keyboard):
        self.process, self._keyboard = process, keyboard

    def type(self, keys):
        os.write(self._keyboard, keys)

    def read_until(self, words):
        said = ""
        for line in self.process.stderr:
            said += line
            if words in line:
                return said
        pytest.fail(f"It ended without saying {words!r}:\n{said}")


@contextmanager
def at_a_terminal(rig, folder, type_ahead=b""):
    import termios

    keyboard, terminal = os.openpty()
    usual = termios.tcgetattr(terminal)
    os.write(keyboard, type_ahead)
    command = [sys.executable, "-m", "groundstation", "run", "--uri", rig.uri, "--laws", "tau_b", "--out", folder]
    with running(command, stdin=terminal, stderr=subprocess.PIPE, text=True) as process:
        run = Run(process, keyboard)
        run.read_until("Press Enter")
        yield run
    assert termios.tcgetattr(terminal) == usual
    os.close(keyboard)
    os.close(terminal)


def test_only_an_empty_line_y_or_yes_arms_and_q_quits(cli, served, tmp_path):
    result = cli("run", "--uri", served, "--laws", "tau_b", "--out", "c", stdin="n\nno\n\x1b\nyy\n\nY\n yes \nq\n\n")
    assert len(read_campaign(tmp_path / "c").trials) == 3
    assert result.returncode == 0 and "Quit with 22 throws to go" in result.stderr
    assert result.stderr.count("Not armed.") == 4 and result.stderr.count("THROW") == 3


def test_the_end_of_the_input_arms_nothing(cli, served, tmp_path):
    result = cli("run", "--uri", served, "--laws", "tau_b", "--trials", 2, "--out", "c")
    assert result.returncode == 1 and "2 throws to go" in result.stderr
    assert not read_campaign(tmp_path / "c").trials


def hit_enter_in_a_fright(run, folder, trials):
    """Until that many are saved, and for a while longer."""

    def hit():
        run.type(b"\n")
        time.sleep(0.1)
        return sum(trial.finished for trial in read_campaign(folder).trials) >= trials

    eventually(hit)
    for _ in range(8):
        hit()


@posix_only
def test_any_key_stops_a_flight_and_the_confirmation_is_printed(tmp_path):
    with udp_rig() as rig, at_a_terminal(rig, tmp_path) as run:
        stops = ((b"\x1b", Phase.HOVERING), (b"\x13", Phase.ARMED), (b"\n", Phase.RECOVERING))
        for number, (key, phase) in enumerate(stops, 1):
            reached = hold_until_stopped(rig.drone, phase)
            run.type(b"\n")
            eventually(reached.is_set)
            run.type(key)
            hit_enter_in_a_fright(run, tmp_path, number)
            said = run.read_until("Press Enter")
            assert "The drone confirms that it is disarmed" in said and "stopped by the operator" in said
            assert Reason(rig.world.core.recorder.header.reason) == Reason.STOPPED

        reached = hold_until_stopped(rig.drone, Phase.HOVERING)
        run.type(b"\n")
        eventually(reached.is_set)
        run.type(b"q")
        assert "The drone confirms" in run.read_until("Quit with") and run.process.wait(20) == 0
    assert [trial.outcome for trial in read_campaign(tmp_path).trials] == ["aborted"] * 4


@posix_only
def test_type_ahead_does_not_arm_and_ctrl_c_stops_a_flight_and_says_so(tmp_path):
    with udp_rig() as rig, at_a_terminal(rig, tmp_path, type_ahead=b"\n\n") as run:
        reached = hold_until_stopped(rig.drone, Phase.HOVERING)
        time.sleep(0.5)
        assert rig.drone.world.phase == Phase.IDLE
        run.type(b"\n")
        eventually(reached.is_set)
        run.process.send_signal(signal.SIGINT)
        said = run.process.stderr.read()
        assert "The drone confirms that it is disarmed" in said and "Traceback" not in said
        assert run.process.wait(20) == 1
        assert Reason(rig.world.core.recorder.header.reason) == Reason.STOPPED
    assert [trial.outcome for trial in read_campaign(tmp_path).trials] == ["aborted"]


@posix_only
def test_an_enter_typed_while_the_output_is_held_up_does_not_arm(tmp_path):
    keyboard, terminal = os.openpty()
    shown = bytearray()

    def has_shown(words):
        if select.select([keyboard], [], [], 0)[0]:
            shown.extend(os.read(keyboard, 4096))
        return words in shown

    with udp_rig() as rig:
        command = [sys.executable, "-m", "groundstation", "run", "--uri", rig.uri, "--laws", "tau_b", "--out", tmp_path]
        with running(command, stdin=terminal, stderr=terminal):
            eventually(lambda: has_shown(b"stops it."))
            os.write(keyboard, b"\x13x\n")  # Ctrl-S, and an answer that makes it ask again
            time.sleep(1.5)
            os.write(keyboard, b"\n\x11")  # Enter, and Ctrl-Q
            eventually(lambda: has_shown(b"Not armed."))
            time.sleep(1.5)
            assert not read_campaign(tmp_path).trials
    os.close(keyboard)
    os.close(terminal)


@posix_only
def test_a_terminal_that_is_closed_leaves_no_drone_armed(tmp_path):
    keyboard, terminal = os.openpty()
    with udp_rig(speed=1) as rig:
        rig.drone.assistant.throws_when_armed = False
        command = [sys.executable, "-m", "groundstation", "run", "--uri", rig.uri, "--laws", "tau_b", "--out", tmp_path]
        with running(command, stdin=terminal, stderr=subprocess.PIPE, text=True) as process:
            run = Run(process, keyboard)
            run.read_until("Press Enter")
            run.type(b"\n")
            run.read_until("THROW")
            ended = at_phase(rig.drone, Phase.ABORTED, lambda: None)
            os.close(keyboard)
            assert ended.wait(10)
    os.close(terminal)


@posix_only
def test_a_piped_run_in_the_background_cannot_hear_ctrl_c_and_does_not_arm(served, tmp_path):
    keyboard, terminal = os.openpty()
    run = shlex.join([sys.executable, "-m", "groundstation", "run", "--uri", served, "--laws", "tau_b", "--out", "c"])
    job = f"exec <{os.ttyname(terminal)}; set -m; echo y | {run} & wait"  # the shell takes that terminal as its own
    said = subprocess.run(
        ["bash", "-c", job], cwd=tmp_path, capture_output=True, text=True, timeout=60, start_new_session=True
    ).stderr
    os.close(keyboard)
    os.close(terminal)
    assert "Stop could not be heard" in said and not read_campaign(tmp_path / "c").trials


def test_a_rehearsal_needs_go_live_and_the_change_is_said(cli, served, tmp_path):
    run = ("run", "--uri", served, "--laws", "tau_b", "--out", "c")
    (tmp_path / "dry.yaml").write_text("vehicle: paper\nrehearsal: on\n")
    assert "rehearsal with motors at zero" in cli(*run, "--preset", "dry.yaml", stdin="q\n").stderr
    before = files_of(tmp_path / "c")
    refused = cli(*run, "--preset", "paper", stdin="\n")
    assert refused.returncode == 2 and "--go-live" in refused.stderr and files_of(tmp_path / "c") == before
    said = cli(*run, "--go-live", stdin="q\n").stderr
    assert "rehearsal from on to off" in said and "MOTORS LIVE" in said
