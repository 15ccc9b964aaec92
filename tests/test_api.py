import _thread
import inspect
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from groundstation import api
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.plan import Plan
from groundstation.onboard.wire import Phase
from testbed.rig import at_phase, udp_rig

EXAMPLE = Path(__file__).parents[1] / "logs/example-simulated"


def test_run_campaign_flies_the_virtual_drone_by_name(tmp_path):
    trials = api.run_campaign("virtual", tmp_path, may_arm=lambda _: True, laws=["tau_b"], trials=1)
    assert list(zip(trials.outcome, trials.simulated, strict=True)) == [("recovered", True)]


def test_numpy_values_serve_as_plain_ones(tmp_path):
    trials = api.run_campaign(
        "virtual",
        tmp_path,
        may_arm=lambda _: np.True_,
        laws=np.array(["tau_b"]),
        trials=np.int64(1),
        seed=np.int32(3),
        difference_s=np.float32(0.25),
        blind=np.False_,
    )
    assert list(trials.law) == ["tau_b"]
    assert read_campaign(tmp_path).plan == Plan(("tau_b",), 1, seed=3, difference_s=0.25)


def test_campaigns_may_be_given_as_a_list(campaign):
    both = [campaign, EXAMPLE]
    assert api.load_trials(both).equals(api.load_trials(*both)) and len(api.load_trials(both)) == 12


def test_every_public_name_is_documented_with_each_of_its_parameters():
    for name in api.__all__:
        public = getattr(api, name)
        documentation = inspect.getdoc(public)
        assert documentation.splitlines()[0].endswith(".")
        if inspect.isfunction(public):
            described = re.findall(r"^([*\w, ]+) : ", documentation, re.MULTILINE)
            assert set(inspect.signature(public).parameters) == set(re.findall(r"\w+", " ".join(described))), name


def test_only_true_arms_a_drone_that_the_api_serves(tmp_path):
    answers = iter([True, "yes"])
    with api.virtual_drone("stock", seed=2, speed=20) as uri, pytest.warns(RuntimeWarning, match="returned 'yes'"):
        trials = api.run_campaign(uri, tmp_path, may_arm=lambda law: next(answers), laws=["tau_sat"], trials=3)
    assert list(zip(trials.law, trials.outcome, strict=True)) == [("tau_sat", "recovered")]


def test_simulate_throws_gives_a_row_a_law_labelled_as_simulated():
    table = api.simulate_throws(["tau_2", "tau_sat"], n=6, wind_m_s=1).set_index("law")
    assert list(table.n) == [6, 6] and table.simulated.all() and set(table.vehicle) == {"field"}
    assert table.mean_s["tau_sat"] < table.mean_s["tau_2"]


def test_a_plain_script_can_simulate_and_analysis_loads_nothing_of_the_link(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, groundstation.analysis.report.export, groundstation.analysis.importing\n"
        "print([name for name in sys.modules if name.startswith(('cflib', 'usb', 'groundstation.link'))])\n"
        "from groundstation import api\n"
        "print(api.simulate_throws(['tau_b'], n=2).n[0])\n"
    )
    assert subprocess.check_output([sys.executable, script], text=True, timeout=100).split() == ["[]", "2"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: api.simulate_throws(n=0), "n cannot be 0"),
        (lambda: api.simulate_throws(n=2.5), "whole number"),
        (lambda: api.simulate_throws(seed=-1), "seed"),
        (lambda: api.simulate_throws(wind_m_s=float("nan")), "wind_m_s"),
        (lambda: api.simulate_throws(["tau_9"]), "no law"),
        (lambda: api.virtual_drone("feld").__enter__(), "Did you mean field"),
        (lambda: api.run_campaign("virtual", "c", may_arm=bool, trials=1.5), "whole number"),
        (lambda: api.run_campaign("virtual", "c", may_arm=True), "Give a function"),
        (lambda: api.run_campaign(None, "c", may_arm=bool), "as a string"),
        (lambda: api.run_campaign("virtual", "c", may_arm=bool, blind="no"), "True or False"),
        (lambda: api.virtual_drone(None).__enter__(), "Give a path"),
        (lambda: api.load_trials(3), "Give a path"),
        (lambda: api.simulate_throws([1]), "list of names"),
        (lambda: api.virtual_drone(speed=0).__enter__(), "speed"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(api.InputError, match=words):
        call()


@pytest.mark.slow
def test_a_stop_that_the_drone_does_not_confirm_is_an_error(tmp_path):
    with udp_rig(speed=5) as rig:

        def lose_the_uplink_and_press_ctrl_c():
            rig.drone.receive = lambda _: None
            _thread.interrupt_main()
            time.sleep(1)  # so that it is still hovering when the stop is tried

        at_phase(rig.drone, Phase.HOVERING, lose_the_uplink_and_press_ctrl_c, after_ms=100)
        usual = signal.signal(signal.SIGINT, signal.default_int_handler)
        with pytest.raises(api.GroundstationError, match="NOT CONFIRMED"):
            api.run_campaign(rig.uri, tmp_path, may_arm=lambda _: True, laws=["tau_b"])
        signal.signal(signal.SIGINT, usual)


@pytest.mark.filterwarnings("error:Waiting for the drone")
@pytest.mark.slow
def test_a_wait_for_a_drone_that_cannot_be_armed_is_not_silent(tmp_path, monkeypatch):
    monkeypatch.setattr("groundstation.api._flying._SILENT_WAIT_S", 1)
    with udp_rig() as rig, pytest.raises(RuntimeWarning, match="idleThrust"):
        rig.world.idle_duty = 7000
        api.run_campaign(rig.uri, tmp_path, may_arm=lambda _: True, laws=["tau_b"])
