"""What the station writes in its log, what it keeps out, and what a failed station says."""

import re
import threading

import pytest

from groundstation.campaign.folder import read_campaign
from groundstation.errors import GroundstationError
from groundstation.onboard.wire import Phase, Reason
from groundstation.station import logbook, recording
from groundstation.station.life import Step
from groundstation.station.readiness import Readiness
from testbed.rig import at_phase, stepped_rig


def log_of(rig):
    rig.station.close()
    return (rig.writer.campaign.folder / "station.log").read_text(encoding="utf-8")


def raising(error):
    def fail(*_):
        raise error

    return fail


def assert_in_order(text, *parts):
    assert re.search(".*".join(map(re.escape, parts)), text, re.DOTALL), text


def test_the_log_tells_of_requests_steps_stops_and_the_trial(rig):
    at_phase(rig.drone, Phase.HOVERING, rig.station.stop)
    rig.fly()
    rig.await_step(Step.READY)
    log = log_of(rig)
    assert_in_order(
        log,
        f"Request: connect to {rig.uri}",
        "Connected to",
        "Request: arm",
        "Step: confirmed -> armed, on drone_waiting",
        "Request: stop",
        "Trial 1 is saved as aborted (stopped)",
    )
    assert log.count("confirmed the stop") == log.count("Request: stop") == 2  # closing stops it again


def test_a_refusal_is_logged_with_its_check(rig):
    rig.await_step(Step.READY)
    rig.world.idle_duty = 7000
    assert rig.station.arm()
    rig.wait(lambda view: view.notice)
    assert not rig.station.arm()
    assert_in_order(log_of(rig), "Not armed, on lapsed. The overrides check fails: powerDist", "It is not on offer")


def test_the_console_is_logged_line_by_line_up_to_the_drones_last_words(rig):
    rig.await_step(Step.READY)
    rig.drone.device.print("A line that is longer than one packet of the console can hold\nSYS: Assert fai")
    rig.sleep(0.1)
    rig.link.unplug()
    rig.await_step(Step.RECONNECTING)
    assert_in_order(
        log_of(rig),
        "Console: SYS: Virtual Crazyflie 2.1 is up\n",
        "Console: A line that is longer than one packet of the console can hold\n",
        "Console: SYS: Assert fai\n",
    )


def test_a_link_error_that_keeps_coming_is_logged_once(rig):
    rig.link.unplug()
    rig.sleep(20)
    assert log_of(rig).count("no Crazyradio was found") == 1


@pytest.mark.parametrize("blind", [False, True])
def test_nothing_in_a_blind_campaigns_log_reveals_a_condition(tmp_path, monkeypatch, blind):
    with stepped_rig() as rig:
        rig.drone.device.print("MINE: gain 4321 in the flight before\n")
        rig.start(tmp_path, blind=blind)
        rig.fly()
        rig.drone.device.print("MINE: gain 8765\nSYS: Assert failed at laws/tau_2.c:12\nSYS: Low battery\n")
        rig.await_step(Step.READY)
        rig.drone.on_output = lambda: setattr(rig.world.core.settings, "kOmega", 61.25)
        assert rig.station.arm()
        rig.wait(lambda view: "kOmega = 61.25" in view.notice)
        error = KeyError("tau_b")
        error.__cause__ = ValueError("kTheta is 1000")
        monkeypatch.setattr(Readiness, "assess", raising(error))
        with pytest.raises(GroundstationError):
            rig.wait(lambda view: False)
        log = log_of(rig)
    assert_in_order(log, "Console: SYS: Low battery", "The parameters check fails", "ValueError", "in fail", "KeyError")
    assert "kOmega" not in log and "61.25" not in log
    secrets = ["gain 4321", "gain 8765", "tau_2", "tau_b", "kTheta"]
    assert [secret for secret in secrets if secret in log] == ([] if blind else secrets)


def test_a_failed_station_stops_the_drone_and_says_where_the_traceback_is(rig, monkeypatch):
    rig.drone.assistant.throws_when_armed = False
    rig.arm()
    rig.await_step(Step.ARMED)
    monkeypatch.setattr(Readiness, "watch_flight", raising(KeyError("mass")))
    path = str(rig.writer.campaign.folder / "station.log")
    with pytest.raises(GroundstationError, match=re.escape(path)):
        rig.await_trial()
    assert path in rig.station.instruction.detail and "'mass'" not in rig.station.instruction.detail
    assert Reason(rig.world.core.recorder.header.reason) == Reason.STOPPED
    assert_in_order(log_of(rig), "Traceback", "in _observations", "KeyError: 'mass'")


def test_an_exception_while_saving_does_not_leave_the_campaign_locked(rig, monkeypatch):
    monkeypatch.setattr(recording, "close_with_record", raising(KeyError("mass")))
    with pytest.raises(GroundstationError, match=r"station\.log"):
        rig.fly()
    folder = rig.writer.campaign.folder
    with stepped_rig(folder) as second:
        second.await_step(Step.READY)
    assert [trial.finished for trial in read_campaign(folder).trials] == [True]


def test_a_campaign_given_to_a_failed_station_is_not_left_locked(tmp_path, monkeypatch):
    with stepped_rig() as rig:
        with monkeypatch.context() as patch, pytest.raises(GroundstationError):
            patch.setattr(Readiness, "assess", raising(KeyError("mass")))
            rig.wait(lambda view: False)
        assert rig.station.fly(rig.open_campaign(tmp_path))
        with rig.open_campaign(tmp_path) as again:
            assert again.campaign.folder == tmp_path


def test_a_log_that_hangs_delays_neither_a_stop_nor_its_confirmation(rig, monkeypatch):
    disk_is_free = threading.Event()
    monkeypatch.setattr(logbook._LogFile, "emit", lambda *_: disk_is_free.wait())
    try:
        rig.drone.assistant.throws_when_armed = False
        rig.arm()
        rig.await_step(Step.ARMED)
        assert rig.station.stop_and_confirm(0.1)
    finally:
        disk_is_free.set()


def test_a_stop_is_on_its_way_before_it_is_logged(rig):
    was_sent = []

    def note(record):
        if record.getMessage() == "Request: stop.":
            was_sent.append(rig.station._connection.stop_pending)
        return True

    rig.station.logbook.logger.addFilter(note)
    rig.station.stop()
    assert was_sent == [True]
