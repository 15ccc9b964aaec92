"""A request to arm is good for only a few seconds, and old telemetry is not taken for the present."""

import random

import pytest

from groundstation.link.crtp_codes import Port
from groundstation.link.drone import Drone
from groundstation.onboard.wire import Flag, Phase, Reason, Sample
from groundstation.station import readiness
from groundstation.station.arm_request import LAPSES_AFTER_S
from groundstation.station.life import Step
from groundstation.station.recording import Recording
from groundstation.station.view import Tone
from testbed.rig import is_sample, on_arming, preset_with, stepped_rig

PROMPTLY_S = 0.5


def watch(rig, reading):
    """Return a list that gains the reading every 20 ms, even while the station's thread is busy."""
    readings = []

    def read():
        readings.append(reading())
        rig.clock.call_later(0.02, read)

    read()
    return readings


def arm_packets(rig):
    """Return a list that gains the time of each request to arm that reaches the drone."""
    times_s = []
    on_arming(rig, lambda: times_s.append(rig.clock.now_s()))
    return times_s


def press_arm(rig, countdown_s=0.0):
    """Press Arm, and return the time at which the request lapses."""
    assert rig.station.arm(countdown_s)
    return rig.clock.now_s() + countdown_s + LAPSES_AFTER_S


def hold_up_once(monkeypatch, owner, method, delay):
    """Make the next call of a method end with `delay`."""
    original = getattr(owner, method)

    def slow(*arguments):
        monkeypatch.setattr(owner, method, original)
        result = original(*arguments)
        delay()
        return result

    monkeypatch.setattr(owner, method, slow)


def delay_parameter_replies(rig, delay_s):
    """Make the drone slow to answer about parameters, while its samples stay prompt."""
    receive = rig.drone.receive

    def receive_late(packet):
        if packet[0] >> 4 == Port.PARAM:
            rig.clock.call_later(delay_s, lambda: receive(packet))
        else:
            receive(packet)

    rig.drone.receive = receive_late


def assert_lapsed_with_nothing_armed(rig, sent):
    rig.wait(lambda view: view.notice)
    assert rig.view.notice.startswith("Not armed. The request to arm lapsed after 5 s.")
    rig.sleep(3)
    assert not sent and rig.world.core.recorder.header.flight == 0


# The request.


def test_at_112_packets_a_second_nothing_is_armed_late_and_the_operator_is_told_why(rig):
    sent = arm_packets(rig)
    rig.await_step(Step.READY)
    rig.faults.packets_per_s = 112
    lapses_at_s = press_arm(rig, countdown_s=3)
    rig.wait(lambda view: view.notice)
    assert lapses_at_s <= rig.clock.now_s() < lapses_at_s + PROMPTLY_S
    assert "lapsed" in rig.view.notice and "telemetry is delayed" in rig.view.notice
    assert "lapsed" in rig.station.instruction.detail
    rig.sleep(25)
    rig.faults.packets_per_s = 500
    rig.await_step(Step.READY)
    assert not sent and not rig.view.campaign.trials
    assert rig.fly().outcome == "recovered"


def test_a_countdown_does_not_use_up_the_request(rig):
    sent = arm_packets(rig)
    rig.await_step(Step.READY)
    lapses_at_s = press_arm(rig, countdown_s=10)
    rig.await_step(Step.ARMED)
    assert lapses_at_s - LAPSES_AFTER_S < sent[0] < lapses_at_s


def test_a_request_lapses_from_the_press_even_if_the_stations_thread_gets_to_it_late(rig, monkeypatch):
    def press_and_hang():
        press_arm(rig)
        rig.sleep(LAPSES_AFTER_S + 1)
        rig.clock.call_later(PROMPTLY_S, lambda: notices.append(rig.view.notice))

    notices = []
    sent = arm_packets(rig)
    rig.await_step(Step.READY)
    hold_up_once(monkeypatch, rig.writer, "disk_problem", press_and_hang)
    assert_lapsed_with_nothing_armed(rig, sent)
    assert notices == [rig.view.notice] and "too slow" in rig.view.notice


def test_last_checks_that_outlast_the_request_open_no_trial(rig, monkeypatch):
    sent = arm_packets(rig)
    rig.await_step(Step.READY)
    press_arm(rig)
    hold_up_once(monkeypatch, rig.writer, "disk_problem", lambda: rig.sleep(LAPSES_AFTER_S))
    assert_lapsed_with_nothing_armed(rig, sent)
    assert not rig.view.campaign.trials


@pytest.mark.parametrize("during_an_upload", [False, True])
def test_slow_replies_do_not_keep_the_operator_waiting_past_the_lapse(rig, during_an_upload):
    sent = arm_packets(rig)
    rig.await_step(Step.READY)
    delay_parameter_replies(rig, 0.8)
    lapses_at_s = []
    if during_an_upload:
        rig.clock.call_later(readiness._UPLOAD_PERIOD_S + 0.5, lambda: lapses_at_s.append(press_arm(rig)))
    else:
        lapses_at_s.append(press_arm(rig))
    notices = watch(rig, lambda: (rig.clock.now_s(), rig.view.notice))
    assert_lapsed_with_nothing_armed(rig, sent)
    assert min(time_s for time_s, notice in notices if notice) < lapses_at_s[0] + PROMPTLY_S


def test_a_drone_that_is_never_held_still_is_told_so_when_the_request_lapses(rig, monkeypatch):
    sent = arm_packets(rig)
    rig.await_step(Step.READY)
    has = Sample.has
    monkeypatch.setattr(Sample, "has", lambda sample, flag: flag != Flag.STILL and has(sample, flag))
    press_arm(rig)
    assert_lapsed_with_nothing_armed(rig, sent)
    assert rig.view.notice.endswith("Hold the drone still.")


def test_a_slow_disk_while_the_trial_is_opened_does_not_arm_late(rig, monkeypatch):
    sent = arm_packets(rig)
    hold_up_once(monkeypatch, Recording, "__init__", lambda: rig.sleep(LAPSES_AFTER_S))
    trial = rig.fly()
    assert (trial.outcome, trial.reason) == ("aborted", "the request to arm lapsed before the drone confirmed it")
    assert trial.reason_code == "lapsed"
    assert_lapsed_with_nothing_armed(rig, sent)


def test_an_arm_packet_that_waits_in_the_queue_past_the_lapse_is_dropped(rig, monkeypatch):
    """The station's thread is held up too, so its stop cannot be what drops the packet."""

    def block_the_link():
        rig.faults.out_of_range = True
        rig.station._connection.drone.ping()  # this takes the driver's one place
        rig.sleep(0.01)

    def free_it_too_late():
        rig.sleep(LAPSES_AFTER_S)
        rig.faults.out_of_range = False
        rig.sleep(0.2)

    sent = arm_packets(rig)
    hold_up_once(monkeypatch, Drone, "expect", block_the_link)
    hold_up_once(monkeypatch, type(rig.station._connection), "send_arm", free_it_too_late)
    assert rig.fly().outcome == "aborted"
    assert not sent and rig.world.core.recorder.header.flight == 0


def test_a_lost_arm_packet_is_not_sent_again_after_the_lapse(rig, monkeypatch):
    sent = []
    on_arming(rig, lambda: sent.append(rig.clock.now_s()), delivered=False)
    rig.await_step(Step.READY)
    lapses_at_s = press_arm(rig)
    hold_up_once(monkeypatch, rig.writer, "disk_problem", lambda: rig.sleep(lapses_at_s - rig.clock.now_s() - 0.5))
    rig.wait(lambda view: "lapsed" in view.notice)
    assert len(sent) == 2 and sent[-1] < lapses_at_s


def test_a_drone_that_does_get_armed_late_is_stopped_and_throw_is_never_said(rig, monkeypatch):
    """The packet has left the station in time, and is held up beyond its reach."""
    receive = rig.drone.receive

    def deliver_it_late(packet):
        if rig.flight_armed_by(packet):
            rig.clock.call_later(LAPSES_AFTER_S, lambda: receive(packet))
        else:
            receive(packet)

    rig.drone.receive = deliver_it_late
    rig.drone.assistant.throws_when_armed = False
    rig.world.sends_heartbeat = True  # so that only a stop can disarm it
    hold_up_once(monkeypatch, type(rig.station._connection), "send_arm", lambda: rig.sleep(LAPSES_AFTER_S + 0.5))
    tones = watch(rig, lambda: rig.station.instruction.tone)
    trial = rig.fly()
    assert Reason(rig.world.core.recorder.header.reason) == Reason.STOPPED and Tone.GO not in tones
    assert trial.outcome == "aborted" and "lapsed" in rig.view.notice


# The telemetry.


def true_delay_s(rig):
    """Return how long the oldest sample in the drone's queue has waited, by the drone's clock."""
    for packet in rig.drone.device.outgoing:
        if is_sample(packet):
            return (rig.world.time_ms - int.from_bytes(packet[2:5], "little")) % 2**24 / 1000
    return 0.0


@pytest.mark.parametrize("packets_per_s", [112, 60, 25])
def test_with_a_backlog_the_station_is_not_ready_and_says_why(rig, packets_per_s):
    rig.await_step(Step.READY)
    rig.faults.packets_per_s = packets_per_s
    banners = watch(rig, lambda: (true_delay_s(rig), rig.station.instruction))
    rig.sleep(20)
    when_old = [instruction for delay_s, instruction in banners if delay_s > 1]
    assert when_old and {instruction.headline for instruction in when_old} == {"Not ready"}
    assert all("telemetry is delayed" in instruction.detail for instruction in when_old)
    assert not rig.station.is_stale and not rig.station.arm()
    rig.faults.packets_per_s = 500
    rig.await_step(Step.READY)


def test_a_backlog_while_armed_takes_back_throw(tmp_path):
    with stepped_rig(tmp_path, preset=preset_with(throwWait=25)) as rig:
        rig.drone.assistant.throws_when_armed = False
        rig.arm()
        rig.await_step(Step.ARMED)
        rig.faults.packets_per_s = 80
        banners = watch(rig, lambda: (true_delay_s(rig), rig.station.instruction.headline))
        rig.sleep(10)
        assert {headline for delay_s, headline in banners if delay_s > 0.6} == {"Telemetry delayed: do not throw"}
        assert rig.drone.world.phase == Phase.ARMED


@pytest.mark.parametrize("has_module", [True, False])
@pytest.mark.parametrize("drone_speed", [0.1, 1, 10])
def test_a_backlog_is_seen_at_any_speed_and_on_stock_firmware(has_module, drone_speed):
    with stepped_rig(has_module=has_module) as rig:
        rig.connect()
        rig.link.drone_speed = drone_speed
        rig.faults.packets_per_s = min(110 * drone_speed, 110)
        rig.eventually(lambda: rig.station.is_delayed, timeout_s=10)
        delayed = watch(rig, lambda: rig.station.is_delayed)
        rig.sleep(3)
        assert all(delayed)


@pytest.mark.parametrize("has_module", [True, False])
def test_a_drifting_clock_that_wraps_around_and_restarts_raises_no_alarm(has_module):
    with stepped_rig(has_module=has_module) as rig:
        rig.world.time_ms = 2**24 - 5000
        rig.link.drone_speed = 0.95  # as far out in 15 s as a crystal would be in hours
        delayed = watch(rig, lambda: rig.station.is_delayed)
        rig.connect()
        rig.sleep(15)
        rig.drone.reboot()
        rig.await_reconnect()
        rig.sleep(2)
        assert not any(delayed) and not rig.station.is_stale


def test_a_virtual_drone_whose_pace_varies_from_a_tenth_to_a_thousand_raises_no_alarm(rig):
    rng = random.Random(0)
    rig.await_step(Step.READY)
    steps = watch(rig, lambda: (rig.view.step, rig.station.is_delayed))
    for speed in (0.1, 1000, 0.1, 1, 20, 0.25, 1000, 1, 0.1):
        rig.link.drone_speed = speed
        rig.faults.packets_per_s = 500 * max(speed, 1)
        rig.sleep(rng.uniform(2, 4) / max(speed / 4, 1))
    assert set(steps) == {(Step.READY, False)}


def test_lost_echoes_raise_no_alarm(rig):
    receive = rig.drone.receive
    rig.drone.receive = lambda packet: receive(b"\xff" if packet[0] >> 4 == Port.LINK else packet)
    delayed = watch(rig, lambda: rig.station.is_delayed)
    assert rig.fly().outcome == "recovered" and not any(delayed)
