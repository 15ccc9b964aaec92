"""The bench check, a failed self-test and a later firmware release, on a virtual drone with a stepped clock."""

import json
from dataclasses import replace

import numpy as np
import pytest

from groundstation.campaign.folder import read_campaign
from groundstation.cli.drones import bench, doctor
from groundstation.errors import CancelledError, GroundstationError
from groundstation.experiment.bench.check import run_bench_check
from groundstation.experiment.bench.judging import BenchId
from groundstation.experiment.checklist import ChecklistStep, read_checklist, record_result
from groundstation.experiment.later_firmware import accept_firmware, firmware_problem
from groundstation.experiment.objections import ObjectionId
from groundstation.experiment.runner import Runner
from groundstation.link.crtp_codes import Port
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import load_vehicle, shipped_vehicle
from groundstation.station.life import Step
from groundstation.station.preflight import SELF_TEST_FAILED, CheckId
from groundstation.studies.forecast import Forecast
from groundstation.virtual import crtp, system, variables
from testbed.rig import LOG_DATA, PARAMETER_WRITE, stepped_rig, udp_rig

LATER = "2026.11"
_PORT_AND_CHANNEL = 0xF3


def check(rig, report_progress=lambda _: None):
    return run_bench_check(rig.uri, report_progress, [], rig.clock, rig.link.open_driver)


def failures(result):
    return {each.id: each for each in result.checks if not each.has_passed}


def parameter(rig, name):
    [variable] = [each for each in rig.drone.device.params._variables if each.name == name]
    return variable


@pytest.mark.parametrize("vehicle", ["paper", "field", "harsh"])
def test_a_healthy_drone_passes_every_check_and_is_remembered(vehicle):
    with stepped_rig(vehicle=shipped_vehicle(vehicle), seed=3) as rig:
        result = check(rig)
    assert not failures(result) and result.has_passed and not result.warnings
    assert [each.id for each in result.checks] == list(BenchId)
    assert all(each.value is not None and each.limit and each.remedy for each in result.checks)
    assert ChecklistStep.BENCH in read_checklist(result.drone).passes
    assert not read_checklist(replace(result.drone, simulated=False)).passes


def test_the_bench_check_never_turns_a_motor_nor_sends_what_could(stepped):
    written = set()
    supervisor_commands = set()
    receive = stepped.drone.receive
    advance = stepped.drone.advance

    def note(packet):
        if packet[0] & _PORT_AND_CHANNEL == PARAMETER_WRITE:
            written.add((stepped.drone.device.params._find(packet[1:3]).name, any(packet[3:])))
        if packet[0] & _PORT_AND_CHANNEL == Port.SUPERVISOR << 4 | 1:
            supervisor_commands.add(packet[1:])
        assert packet[0] >> 4 in (Port.PARAM, Port.LOG, Port.LINK, Port.PLATFORM, Port.SUPERVISOR)
        receive(packet)

    def watch():
        assert not any(stepped.world.power.duty) and not stepped.world.supervisor.armed
        return advance()

    stepped.drone.receive = note
    stepped.drone.advance = watch
    assert check(stepped).has_passed
    assert written == {("system.assertInfo", True), ("system.taskDump", True), ("tumble.arm", False)}
    assert supervisor_commands == {b"\x01\x00"}  # disarm


def bias_gyro(rig, _):
    rig.world.vehicle.gyro_bias_deg_s = [-2, 4, -2]


def shake(rig, _):
    tremor = np.zeros((20_000, 6))
    wave = np.cos(2 * np.pi * 7 * np.arange(len(tremor)) / 1000)
    tremor[:, 2] = 0.5 * wave
    tremor[:, 3] = 0.05 * wave
    rig.drone.world.handle(tremor)


def store_a_wrong_calibration(rig, _):
    rig.world.core.calibration.calAZ = 0.06
    rig.world.core.calibration.calDate = 20260101


def freeze_barometer(rig, _):
    rig.world.sensors.baro_is_frozen = True


def drain_battery(rig, _):
    rig.drone.assistant.recharges = False
    rig.world.power.charge = 0.05


def set_idle_thrust(rig, _):
    rig.world.idle_duty = 5000


def lock(rig, _):
    rig.world.supervisor.stop_latched = True


def slow_the_loop(_, patch):
    patch.setattr(system, "_LOOP_RATE_HZ", 821.0)


def fill_the_stack(_, patch):
    patch.setattr(system, "_FREE_STACK_WORDS", {"STABILIZE": 30})


def fit_a_motor_deck(rig, patch):
    stock = variables._stock_parameters
    deck = variables.Variable("deck.bcBigQuad", "B", lambda: 1)
    patch.setattr(variables, "_stock_parameters", lambda *arguments: [*stock(*arguments), deck])
    rig.drone.reboot()


def slow_the_link(rig, _):
    rig.faults.packets_per_s = 190


def drop_samples(rig, patch):
    sample_logs = rig.drone.device.sample_logs
    outgoing = rig.drone.device.outgoing

    def sample_with_gaps(link_is_up):
        sample_logs(link_is_up)
        while rig.world.time_ms % 1000 < 60 and outgoing and outgoing[-1][0] == LOG_DATA:
            outgoing.pop()

    patch.setattr(rig.drone.device, "sample_logs", sample_with_gaps)


def ignore_stops(rig, patch):
    receive = rig.drone.receive

    def receive_all_but_stops(packet):
        if rig.flight_armed_by(packet) is None:
            receive(packet)

    patch.setattr(rig.drone, "receive", receive_all_but_stops)


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (bias_gyro, {BenchId.GYRO_OFFSET}),
        (shake, {BenchId.GYRO_NOISE, BenchId.ACCELEROMETER_NOISE}),
        (store_a_wrong_calibration, {BenchId.ACCELEROMETER_OFFSET}),
        (freeze_barometer, {BenchId.BAROMETER_NOISE, BenchId.SENSOR_HEALTH}),
        (drain_battery, {BenchId.BATTERY}),
        (set_idle_thrust, {BenchId.MOTOR_OVERRIDES}),
        (lock, {BenchId.SUPERVISOR}),
        (slow_the_loop, {BenchId.LOOP_RATE}),
        (fill_the_stack, {BenchId.STABILIZER_STACK, BenchId.APP_STACK}),
        (fit_a_motor_deck, {BenchId.DECKS}),
        (slow_the_link, {BenchId.LINK_RATE, BenchId.STOP_TIME}),
        (drop_samples, {BenchId.LINK_LOSS}),
        (ignore_stops, {BenchId.STOP_TIME}),
    ],
)
def test_each_fault_fails_its_own_bench_check_and_withdraws_the_pass(stepped, monkeypatch, spoil, expected):
    identity = stepped.connect()
    stepped.station.disconnect()
    stepped.await_step(Step.DISCONNECTED)
    record_result(identity, ChecklistStep.BENCH, has_passed=True)
    spoil(stepped, monkeypatch)
    result = check(stepped)
    assert set(failures(result)) == expected and not result.has_passed
    assert not read_checklist(identity).passes


def test_a_drone_without_the_module_fails_the_bench_check_and_is_told_how_to_flash():
    with stepped_rig(has_module=False) as rig:
        result = check(rig)
    assert list(failures(result)) == [BenchId.FIRMWARE] and "skipped" in result.warnings[0]
    assert "lacks the tumble module" in failures(result)[BenchId.FIRMWARE].remedy


def test_the_bench_check_leaves_a_drone_in_a_trial_alone(stepped):
    stepped.drone.throw_when_armed(False)
    stepped.world.sends_heartbeat = True
    stepped.world.core.settings.throwWait = 25
    stepped.sleep(3)
    stepped.world.core.port.arm = 7
    with pytest.raises(GroundstationError, match="ARMED"):
        check(stepped)
    assert stepped.drone.world.phase == Phase.ARMED and not stepped.drone.device.log.blocks


def test_the_bench_check_does_not_stop_a_drone_that_another_client_has_armed(stepped):
    world = stepped.drone.world

    def arm(_):
        world.c.controller = 1
        world.lib.supervisor_request_arming(world.ffi.addressof(world.c.supervisor), True)

    with pytest.raises(GroundstationError, match="ARMED"):
        check(stepped, arm)
    assert world.c.supervisor.armed


def test_a_bench_check_can_be_cancelled_and_ends_if_the_drone_falls_silent(stepped):
    def cancel(_):
        raise CancelledError

    def leave(_):
        stepped.faults.out_of_range = True

    with pytest.raises(CancelledError):
        check(stepped, cancel)
    with pytest.raises(GroundstationError, match="readings stopped"):
        check(stepped, leave)


def test_an_assert_is_named_by_the_bench_check_until_the_drone_is_switched_off(stepped):
    stepped.drone.reboot(failed_assert="src/modules/src/stabilizer.c:42")
    assert "cfAssertNormalStart [FAIL]" in failures(check(stepped))[BenchId.SELF_TEST].remedy
    again = failures(check(stepped))  # The start-up messages have been consumed by now.
    assert list(again) == [BenchId.SELF_TEST, BenchId.ASSERT]
    assert again[BenchId.ASSERT].value == "Assert failed at src/modules/src/stabilizer.c:42"
    stepped.drone.reboot()
    assert check(stepped).has_passed


def test_the_station_names_a_failed_self_test_and_is_ready_after_a_restart(rig):
    rig.await_step(Step.READY)
    rig.drone.reboot(failed_assert="tumble.c:1")
    rig.await_reconnect()
    rig.sleep(1)
    assert rig.view.problem == SELF_TEST_FAILED and not rig.station.arm()
    rig.drone.reboot()
    rig.await_step(Step.READY)


def test_a_run_ends_at_once_on_a_failed_self_test(stepped, experiment, paper_request):
    stepped.drone.reboot(failed_assert="tumble.c:1")
    with pytest.raises(GroundstationError, match="self-test"):
        Runner(experiment, operator=None, patience_s=10).run(stepped.uri, paper_request)


def test_doctor_and_bench_name_a_failed_self_test(tmp_path, capsys):
    (tmp_path / "broken.yaml").write_text("self_test_fails: true\n")
    with udp_rig(vehicle=load_vehicle(tmp_path / "broken.yaml")) as rig:
        with pytest.raises(SystemExit, match="1"):
            bench(["--uri", rig.uri])
        assert "deck [FAIL]" in capsys.readouterr().out
        with pytest.raises(SystemExit, match="1"):
            doctor(["--uri", rig.uri])
        assert SELF_TEST_FAILED in capsys.readouterr().out


def test_the_station_is_not_ready_during_the_firmwares_propeller_test(rig):
    rig.await_step(Step.READY)
    parameter(rig, "health.startPropTest").write(1)
    rig.eventually(lambda: any(rig.world.power.duty))
    assert rig.view.step == Step.NOT_READY and rig.view.failing_check.id == CheckId.OVERRIDES
    assert "propeller test" in rig.view.problem and not rig.station.arm()
    rig.await_step(Step.READY)
    assert rig.world.propeller_test_ms == 0 and not rig.fly().untested_firmware_accepted


@pytest.fixture
def later(monkeypatch):
    monkeypatch.setattr(crtp, "_FIRMWARE", LATER)


def test_a_later_release_flies_only_after_a_bench_check_and_a_choice(later, stepped, experiment, paper_request):
    drone = check(stepped).drone
    stepped.connect()
    experiment.upload(paper_request, Forecast(()))
    stepped.await_step(Step.READY)
    assert [each.id for each in experiment.objections()] == [ObjectionId.UNTESTED_FIRMWARE]
    experiment.accept_risks(experiment.objections())
    assert not experiment.arm()
    accept_firmware(drone)
    assert experiment.arm()
    stepped.await_trial()
    [trial] = read_campaign(paper_request.folder).trials
    assert (trial.firmware, trial.untested_firmware_accepted) == (LATER, True)


def test_the_choice_of_a_later_release_holds_for_that_drone_and_release_while_it_passes(later, stepped):
    drone = stepped.connect()
    with pytest.raises(GroundstationError, match="bench check first"):
        accept_firmware(drone)
    record_result(drone, ChecklistStep.BENCH, has_passed=True)
    accept_firmware(drone)
    assert firmware_problem(drone) is None
    assert firmware_problem(replace(drone, simulated=False)) and firmware_problem(replace(drone, serial="1"))

    reflashed = replace(drone, firmware="2027.02")
    record_result(reflashed, ChecklistStep.BENCH, has_passed=True)
    assert firmware_problem(reflashed), "that release was never chosen"
    assert firmware_problem(drone), "the latest bench check was of another release"


def test_a_run_on_a_later_release_says_how_to_go_on(later, stepped, experiment, paper_request):
    with pytest.raises(GroundstationError, match="--accept-firmware"):
        Runner(experiment, operator=None, patience_s=10).run(stepped.uri, paper_request)


@pytest.mark.slow
def test_bench_prints_json_and_accepts_a_later_release(later, capsys):
    with udp_rig(speed=1) as rig:
        with pytest.raises(SystemExit) as ended:
            bench(["--uri", rig.uri, "--json", "--accept-firmware"])
        drone = rig.connect()
    result = json.loads(capsys.readouterr().out)
    assert (ended.value.code, result["passed"], result["simulated"]) == (0, True, True)
    assert [each["id"] for each in result["checks"]] == list(BenchId)
    assert firmware_problem(drone) is None
