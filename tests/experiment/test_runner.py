"""A whole run without a window, on a station that is stepped together with the simulator."""

import signal
from dataclasses import replace

import pytest

from groundstation.campaign.folder import read_campaign
from groundstation.campaign.presets import load_preset
from groundstation.errors import GroundstationError
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.runner import RunEnd, Runner
from groundstation.onboard.wire import Phase, Reason
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.station.life import Step
from groundstation.studies.forecast import Forecast


class Operator:
    """Answers as told, and remembers the questions."""

    def __init__(self, throws=100, accepts=True):
        self.throws = throws
        self.accepts = accepts
        self.questions = []

    def show_forecast(self, expected, plan, drone):
        pass

    def accepts_risk(self, risk):
        self.questions.append("risk")
        return self.accepts

    def may_arm(self, condition):
        self.questions.append(condition)
        self.throws -= 1
        return self.throws >= 0

    def show(self, view):
        pass

    def hears_stop(self):
        return True


@pytest.fixture(autouse=True)
def _gains_that_suit_only_paper(monkeypatch):
    expected = Forecast((), warning="These settings are UNSAFE.", harmless_on="paper")
    monkeypatch.setattr("groundstation.experiment.runner.forecast", lambda *_: expected)


@pytest.fixture
def rehearsal(paper_request):
    preset = paper_request.preset
    return replace(paper_request, preset=replace(preset, settings={**preset.settings, "rehearsal": 1}))


def run(experiment, rig, request, operator):
    return Runner(experiment, operator, patience_s=100).run(rig.uri, request)


def test_a_run_asks_before_each_throw_until_the_campaign_is_complete(experiment, stepped, paper_request):
    operator = Operator()
    assert run(experiment, stepped, paper_request, operator) == RunEnd.COMPLETE
    assert operator.questions == [trial.name for trial in read_campaign(paper_request.folder).trials]
    assert sorted(operator.questions) == ["tau_2", "tau_b"]


@pytest.mark.parametrize("throws", [1, 3])
def test_a_rehearsal_that_detects_its_throws_ends_without_an_error(experiment, stepped, rehearsal, throws, monkeypatch):
    monkeypatch.setattr("groundstation.experiment.runner.MAX_UNCOUNTED_TRIES", 2)
    assert run(experiment, stepped, rehearsal, Operator(throws)) == RunEnd.REHEARSED
    assert len(read_campaign(rehearsal.folder).trials) == min(throws, 2)


def test_a_rehearsal_that_detects_no_throw_is_an_error(experiment, stepped, rehearsal, monkeypatch):
    monkeypatch.setattr("groundstation.experiment.runner.MAX_UNCOUNTED_TRIES", 1)
    stepped.drone.throw_when_armed(False)
    with pytest.raises(GroundstationError, match="did not count"):
        run(experiment, stepped, rehearsal, Operator())


def test_unsafe_gains_that_are_declined_write_nothing(experiment, stepped, paper_request):
    stepped.drone.prepare(shipped_vehicle("paper").in_wind(3), seed=0, first_throw=0)
    with pytest.raises(GroundstationError, match="Nothing was armed"):
        run(experiment, stepped, paper_request, Operator(accepts=False))
    assert not paper_request.folder.exists()


def test_a_kit_build_is_questioned_once_in_a_run(experiment, stepped, paper_request, monkeypatch):
    monkeypatch.setattr("groundstation.experiment.runner.forecast", lambda *_: Forecast(()))
    stepped.drone.prepare(shipped_vehicle("field").changed(full_thrust_n=0.18), seed=0, first_throw=0)
    request = replace(paper_request, preset=load_preset("field"))
    with pytest.raises(GroundstationError, match="Correct the preset"):
        run(experiment, stepped, request, Operator(accepts=False))
    assert not request.folder.exists()
    operator = Operator()
    assert run(experiment, stepped, request, operator) == RunEnd.COMPLETE
    assert operator.questions.count("risk") == 1


def test_gains_that_suited_the_first_drone_are_questioned_on_the_next(experiment, stepped, paper_request):
    class Swapper(Operator):
        def may_arm(self, condition):
            if not self.questions:
                stepped.drone.prepare(shipped_vehicle("paper").in_wind(3), seed=0, first_throw=0)
                stepped.await_reconnect()
                stepped.await_step(Step.READY)
            return super().may_arm(condition)

    operator = Swapper(accepts=False)
    with pytest.raises(GroundstationError, match="Nothing was armed"):
        run(experiment, stepped, paper_request, operator)
    assert operator.questions[1:] == ["risk"] and not read_campaign(paper_request.folder).trials


def test_a_second_ctrl_c_does_not_cut_the_stop_short(stepped, paper_request, monkeypatch):
    class Frightened(Operator):
        def show(self, view):
            if view.step == Step.HOVERING:
                raise KeyboardInterrupt

    stop_and_confirm = stepped.station.stop_and_confirm

    def press_ctrl_c_again(timeout_s):
        signal.raise_signal(signal.SIGINT)
        return stop_and_confirm(timeout_s)

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(stepped.station, "stop_and_confirm", press_ctrl_c_again)
            with Experiment(station=stepped.station) as experiment:
                run(experiment, stepped, paper_request, Frightened())
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual)
    assert stepped.drone.world.phase == Phase.ABORTED
    assert Reason(stepped.world.core.recorder.header.reason) == Reason.STOPPED


def test_an_unexpected_error_is_logged_with_the_campaign_and_says_where(stepped, paper_request):
    class Faulty(Operator):
        def may_arm(self, condition):
            return {}["mass"]

    with pytest.raises(KeyError) as raised, Experiment(station=stepped.station) as experiment:
        run(experiment, stepped, paper_request, Faulty())
    log = paper_request.folder / "station.log"
    assert str(log) in raised.value.__notes__[0] and "in may_arm" in log.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("fault", "words", "trials"),
    [({"acc_offset_g": [0.05, 0.03, 0.1]}, "accelerometer.*Calibrate", 0), ({"baro_frozen": 1}, "barometer", 1)],
)
def test_a_run_ends_on_a_fault_that_waiting_cannot_cure(
    experiment, stepped, paper_request, monkeypatch, fault, words, trials
):
    monkeypatch.setattr("groundstation.experiment.runner._INCURABLE_FAULT_S", 0.05)
    for key, value in fault.items():
        setattr(stepped.world.vehicle, key, value)  # after start-up, at which the firmware would scale an offset away
    with pytest.raises(GroundstationError, match=f"cannot be armed. The {words}"):
        Runner(experiment, Operator(), patience_s=10).run(stepped.uri, paper_request)
    assert len(read_campaign(paper_request.folder).trials) == trials


def test_a_run_ends_on_a_sensor_fault_that_returns_with_every_throw(experiment, stepped, paper_request, monkeypatch):
    class Restarter(Operator):
        def show(self, view):
            if view.sensor_advice and stepped.world.sensors.baro_is_frozen:
                stepped.drone.reboot()
                stepped.await_reconnect()

    monkeypatch.setattr("groundstation.experiment.runner.MAX_UNCOUNTED_TRIES", 2)
    stepped.drone.prepare(shipped_vehicle("paper").changed(baro_frozen=1), seed=0, first_throw=0)
    with pytest.raises(GroundstationError, match=r"did not count.*sensor fault: the barometer"):
        run(experiment, stepped, paper_request, Restarter())
