"""The demo's campaign, and the stand-in for an operator who flies it in the window."""

from dataclasses import replace
from pathlib import Path

import pytest

from groundstation.cli.flying import run
from groundstation.errors import GroundstationError
from groundstation.experiment.demo import REAL_TIME_THROWS, Demo, DemoStage, demo_request
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.runner import await_connection
from groundstation.station.life import Step
from groundstation.studies.forecast import Forecast
from testbed.rig import eventually

README = Path(__file__).parents[2] / "README.md"
USUAL_SPEED = 15


@pytest.fixture
def embedded(tmp_path):
    """An experiment with two throws each of the demo's controllers uploaded to the embedded drone."""
    request = demo_request(tmp_path / "demo")
    request = replace(request, plan=replace(request.plan, trials_per_law=2))
    with Experiment(USUAL_SPEED) as experiment:
        experiment.connect("virtual", request)
        await_connection(experiment.station)
        experiment.upload(request, Forecast(()))
        yield experiment


def play(demo, experiment, until):
    def has_got_there():
        experiment.poll()
        experiment.station.listening()
        demo.advance()
        return until()

    eventually(has_got_there, timeout_s=120)


def test_the_demo_is_25_throws_each_of_three_equally_tuned_controllers(tmp_path):
    request = demo_request(tmp_path)
    assert (request.plan.laws, request.plan.trials_per_law) == (("tau_b", "tau_2", "tau_sat"), 25)
    assert (request.preset.name, request.plan.primary) == ("field-equal", ("tau_sat", "tau_b"))


def test_the_readmes_example_flies_the_demos_campaign(tmp_path, monkeypatch):
    requests = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("groundstation.cli.terminal.fly_in_terminal", lambda _, request, __: requests.append(request))
    monkeypatch.setattr("groundstation.cli.flying._say_how_it_ended", lambda *_: None)
    lines = README.read_text(encoding="utf-8").replace("\\\n", "").splitlines()
    [example] = [line for line in lines if line.startswith("groundstation run ")]
    run(example.split()[2:], standalone_mode=False)

    [request] = requests
    demo = demo_request(request.folder)
    assert (request.plan, request.preset) == (demo.plan, demo.preset)


@pytest.mark.slow
def test_the_demo_speeds_up_after_its_first_throws_and_slows_down_at_its_end(embedded):
    demo = Demo(embedded)
    play(demo, embedded, until=lambda: embedded.virtual.speed > USUAL_SPEED)
    assert len(embedded.station.view.campaign.trials) == REAL_TIME_THROWS
    assert demo.stage == DemoStage.SPED_UP

    play(demo, embedded, until=lambda: demo.has_ended)
    assert (demo.stage, embedded.virtual.speed) == (DemoStage.COMPLETE, USUAL_SPEED)
    assert embedded.station.view.campaign.remaining == 0


@pytest.mark.parametrize("stop", [Experiment.stop, Experiment.emergency_stop])
def test_stop_ends_the_demo_and_restores_the_speed(embedded, stop):
    demo = Demo(embedded)
    embedded.speed_up(100)
    stop(embedded)
    demo.advance()
    assert (demo.stage, embedded.virtual.speed) == (DemoStage.INTERRUPTED, USUAL_SPEED)


def test_the_demo_never_arms_or_speeds_up_a_drone_that_is_not_embedded(experiment, stepped, paper_request):
    stepped.connect()
    experiment.upload(paper_request, Forecast(()))
    stepped.await_step(Step.READY)
    demo = Demo(experiment)
    demo.advance()
    assert (demo.stage, stepped.view.step) == (DemoStage.INTERRUPTED, Step.READY)
    with pytest.raises(GroundstationError, match="Only the built-in simulated drone"):
        experiment.speed_up(10)
