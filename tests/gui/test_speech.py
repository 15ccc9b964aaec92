"""What is said, when, and that Qt's own speech says it."""

import socketserver
import sys
import threading
from ctypes.util import find_library
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import pytest
from PyQt5.QtTest import QTest

from groundstation.campaign.scoring import ENDINGS, EndingCode, Outcome
from groundstation.campaign.trial import Trial
from groundstation.gui.speech.cues import Cues
from groundstation.gui.speech.voice import Voice
from groundstation.station.life import Step
from groundstation.station.preflight import Check, CheckId
from groundstation.station.view import StopState, View


def said(*moments):
    """Each moment is how long it lasts, the station's view, and the state of any stop."""
    cues, words, now_s = Cues(), [], 0.0
    for duration_s, view, *stop in moments:
        for _ in range(max(round(duration_s / 0.05), 1)):
            now_s += 0.05
            cue = cues.notice(view.last_trial, view.instruction(*stop or [StopState.NONE], stale=False), now_s)
            words += [cue.words] if cue else []
    return words


@pytest.fixture
def trial():
    return Trial(
        folder=Path("trials/0001"),
        number=1,
        law="tau_b",
        simulated=False,
        vehicle="",
        outcome=Outcome.RECOVERED,
        reason="",
        reason_code=EndingCode.NONE,
        stabilization_s=0.541,
    )


def test_a_throw_is_told_once_and_in_order(trial):
    flat = View(Step.NOT_READY, (Check(CheckId.BATTERY, "It is low."),), last_trial=trial)
    words = said(
        (4, View(Step.READY)), (0.2, View(Step.ARMING)), (2, View(Step.ARMED)), (3, View(Step.HOVERING)), (9, flat)
    )
    assert words == ["ready, motors live", "throw", "recovered, 0.54", "swap the battery"]


def test_throw_is_cut_off_the_moment_that_it_is_untrue():
    assert said((0.2, View(Step.READY)), (0.1, View(Step.ARMED)), (0.1, View(Step.FETCHING))) == ["throw", ""]
    assert said((0.2, View(Step.READY)), (0.1, View(Step.ARMED)), (0.1, View(Step.DISARMING))) == [
        "throw",
        "do not throw",
    ]


def test_a_result_waits_for_stopped_but_not_for_the_next_arming(trial):
    stopped = View(Step.READY, last_trial=replace(trial, outcome=Outcome.ABORTED))
    start = (0.2, View(Step.HOVERING))
    assert said(start, (2, stopped, StopState.CONFIRMED)) == ["stopped", "not counted, disarmed"]
    assert said(start, (0.1, stopped, StopState.CONFIRMED), (5, replace(stopped, step=Step.ARMED))) == [
        "stopped",
        "throw",
    ]


def test_nothing_that_happened_while_the_window_was_frozen_is_said(trial):
    cues, armed = Cues(), View(Step.ARMED).instruction(StopState.NONE, stale=False)
    cues.notice(None, View().instruction(StopState.NONE, stale=False), 0)
    assert cues.notice(None, armed, 2) is None
    assert not any(cues.notice(trial, View().instruction(StopState.NONE, False), 9 + n / 10) for n in range(20))


def test_no_result_names_the_law_or_says_throw(trial):
    for outcome in Outcome:
        for ending in ENDINGS.values():
            ended = replace(trial, outcome=outcome, reason=ending.reason, reason_code=ending.code, folder=Path("other"))
            [words] = said((0.2, View()), (1, View(last_trial=ended)))
            assert "throw" not in words and trial.law not in words


@pytest.mark.parametrize(
    ("code", "reason", "expected"),
    [
        (EndingCode.WEAK_THROW, "in other words", "too gentle, disarmed"),
        (EndingCode.SHORTFALL_LAUNCH_SPEED, "in other words", "too gentle, disarmed"),
        (EndingCode.REHEARSED, "in other words", "detected, disarmed"),
        (EndingCode.SHORTFALL_BLOW, "it was struck harder than is allowed", "not counted, disarmed"),
    ],
)
def test_a_result_is_told_by_its_code_however_its_reason_is_worded(trial, code, reason, expected):
    ended = replace(trial, outcome=Outcome.ABORTED, reason=reason, reason_code=code)
    assert said((0.2, View()), (1, View(last_trial=ended))) == [expected]


class SpeechService(socketserver.StreamRequestHandler):
    """As much of Speech Dispatcher's protocol as Qt uses."""

    LISTS: ClassVar = {
        "LIST OUTPUT_MODULES": "250-test\r\n250 OK\r\n",
        "LIST SYNTHESIS_VOICES": "249-Dutch\tnl\tnone\r\n249-English\ten\tnone\r\n249-E+whisper\ten\tw\r\n249 OK\r\n",
    }

    def handle(self):
        for line in self.rfile:
            command = line.decode().strip().upper()
            if command == "SPEAK":
                self.wfile.write(b"230 OK\r\n")
                self.server.spoken += [text.decode().strip() for text in iter(self.rfile.readline, b".\r\n")]
            self.server.is_well.wait(20)
            self.wfile.write(self.LISTS.get(command, "225-1\r\n225 OK\r\n").encode())
            if "SELF SYNTHESIS_VOICE" in command:
                self.server.voices.append(command.split()[-1])


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux" or not find_library("speechd"), reason="needs libspeechd")
def test_qt_speaks_and_a_service_that_hangs_gives_way_to_tones(until, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    monkeypatch.setenv("SPEECHD_ADDRESS", "unix_socket:speech")
    with socketserver.ThreadingUnixStreamServer("speech", SpeechService) as service:
        service.spoken, service.is_well, service.daemon_threads = [], threading.Event(), True
        service.voices = []
        service.is_well.set()
        service.handle_error = lambda *_: None  # the voice is killed in mid-sentence
        threading.Thread(target=service.handle_request, daemon=True).start()
        voice = Voice()
        try:
            until(lambda: voice.is_available and (voice.say("throw") or service.spoken))
            assert set(service.spoken) == {"throw"} and service.voices[-1] == "ENGLISH"
            service.is_well.clear()
            voice.say("ready")
            until(lambda: not voice.is_available)
            voice.say("stale")
            QTest.qWait(500)
            service.is_well.set()
            until(lambda: voice.is_available)
            assert "stale" not in service.spoken
        finally:
            voice.close()
