"""Safelink and the limits of the Crazyradio 2.0, through cflib's own radio driver and the fake dongle."""

import threading
from contextlib import closing

import pytest

from groundstation import api
from groundstation.cli.drones import doctor
from groundstation.errors import GroundstationError
from groundstation.link.drone import Drone
from groundstation.link.radio_limits import crazyradio_2_problem, is_crazyradio_2
from groundstation.link.safelink import NO_SAFELINK
from groundstation.station.life import Step
from groundstation.station.logbook import LOG_NAME
from groundstation.virtual.dongle import CRAZYRADIO_PA_VERSION
from testbed.endurance import is_whole, swap_battery
from testbed.rig import eventually, radio_rig

OUTAGE_POLLS = 150  # cflib reports an outage after 100


@pytest.fixture
def rig():
    with radio_rig() as rig:
        yield rig


def assert_safelink_at_both_ends(rig, drone):
    assert rig.dongle.drone_radio.uses_safelink
    assert drone.transport._driver._driver.needs_resending is False
    assert not drone.transport.warning


def await_outage(rig):
    rig.faults.missed_polls = OUTAGE_POLLS
    eventually(lambda: rig.faults.missed_polls == 0)


@pytest.mark.parametrize("drone_had_safelink", [False, True])
def test_safelink_is_on_when_the_drone_answers_only_after_cflib_has_asked(rig, drone_had_safelink):
    if drone_had_safelink:
        with closing(Drone(rig.uri)) as earlier:
            earlier.identify()
    rig.faults.missed_polls = 12
    with closing(Drone(rig.uri)) as drone:
        drone.identify()
        assert_safelink_at_both_ends(rig, drone)


def test_safelink_is_on_after_a_restart_while_connecting(rig):
    with closing(Drone(rig.uri)) as drone:
        identity = drone.identify()
        rig.faults.drone_off = True
        await_outage(rig)
        rig.drone.reboot()
        rig.faults.drone_off = False
        drone.start_telemetry(identity)
        assert_safelink_at_both_ends(rig, drone)


def test_safelink_is_left_alone_in_an_outage_once_connected(rig):
    with closing(Drone(rig.uri)) as drone:
        drone.start_telemetry(drone.identify())
        radio_thread = drone.transport._driver._driver._thread
        await_outage(rig)
        drone.read_settings()
        assert radio_thread.is_alive()


def test_asking_for_safelink_on_a_closed_link_starts_no_thread(rig):
    with closing(Drone(rig.uri)) as drone:
        drone.identify()
    threads_before = set(threading.enumerate())
    safelink = drone.transport._driver._safelink
    safelink.note_outage()
    safelink.note_answer()
    assert set(threading.enumerate()) <= threads_before


def test_the_station_and_doctor_say_when_safelink_cannot_be_had(rig, tmp_path, capsys):
    rig.faults.no_safelink = True
    with pytest.raises(SystemExit, match="0"):
        doctor(["--uri", rig.uri])
    assert NO_SAFELINK in capsys.readouterr().err
    rig.start(tmp_path)
    rig.await_step(Step.READY)
    assert NO_SAFELINK in rig.station.instruction.detail
    rig.station.close()
    assert NO_SAFELINK in (tmp_path / LOG_NAME).read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_script_is_warned_when_safelink_cannot_be_had(rig, tmp_path):
    rig.faults.no_safelink = True
    with pytest.warns(RuntimeWarning, match="no safelink"):
        api.run_campaign(rig.uri, out=tmp_path / "campaign", may_arm=lambda _: False)


@pytest.mark.slow
def test_every_battery_swap_ends_with_safelink_on_and_a_whole_trial(tmp_path):
    with radio_rig(tmp_path, speed=4) as rig:
        rig.faults.loss = 0.2
        for off_s in (0.0, 0.6, 1.5, 2.7):
            swap_battery(rig, off_s)
            assert_safelink_at_both_ends(rig, rig.station._connection.drone)
        trial = rig.fly()
        assert trial.samples_lost == 0 and is_whole(trial)


@pytest.mark.parametrize(
    ("channel", "data_rate", "words"), [(80, "250K", "data rate 250K"), (101, "2M", "channel 101")]
)
def test_an_address_that_a_crazyradio_2_cannot_use_is_explained(rig, capsys, channel, data_rate, words):
    rig.dongle.drone_channel = channel
    rig.dongle.drone_data_rate = data_rate
    rig.uri = f"radio://0/{channel}/{data_rate}/E7E7E7E7E7"
    with pytest.raises(GroundstationError, match=f"Crazyradio 2.0 cannot use.*{words}"):
        rig.connect()
    for is_plugged_in in (True, False):
        if not is_plugged_in:
            rig.dongle.unplug()
        with pytest.raises(SystemExit, match="1"):
            doctor(["--uri", rig.uri])
        assert capsys.readouterr().out.count(words) == 1


def test_a_crazyradio_pa_may_use_any_address_even_in_place_of_a_crazyradio_2(rig):
    with pytest.raises(GroundstationError, match="channel 125 or the data rate 250K"):
        Drone("radio://0/125/250K")
    rig.dongle.version = CRAZYRADIO_PA_VERSION
    rig.dongle.drone_channel = 125
    rig.dongle.drone_data_rate = "250K"
    with closing(Drone("radio://0/125/250K")) as drone:
        assert drone.identify().simulated


@pytest.mark.parametrize("uri", ["radio://0/100", "radio://0/0/1M/250/", "radio://0/80?rate_limit=250", "usb://0"])
def test_other_addresses_suit_a_crazyradio_2(uri):
    assert crazyradio_2_problem(uri) is None


def test_the_model_of_crazyradio_is_told_by_its_firmware_version():
    assert [version for version in (0.53, 1.2, 5.4, 99.55) if is_crazyradio_2(version)] == [1.2, 5.4]
