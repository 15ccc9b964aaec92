"""Every front end chooses and saves the embedded drone's vehicle in the same way."""

import pytest

from groundstation import api
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.presets import load_preset
from groundstation.cli.flying import run
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.request import make_request
from groundstation.experiment.runner import await_connection
from groundstation.experiment.virtual_drone import vehicle_for
from groundstation.sim.vehicle_file import load_vehicle, shipped_vehicle
from groundstation.studies.forecast import Forecast


def upload(request):
    with Experiment(virtual_speed=20) as experiment:
        experiment.connect("virtual", request)
        await_connection(experiment.station)
        experiment.upload(request, Forecast(()))


def test_the_terminal_and_the_api_fly_and_save_the_same_drone(tmp_path):
    api.run_campaign("virtual", tmp_path / "api", may_arm=lambda _: True, laws=["tau_b"], trials=1)
    arguments = ["--uri", "virtual", "--laws", "tau_b", "--trials", "1", "--speed", "50", "--out", tmp_path / "run"]
    run([str(argument) for argument in arguments], standalone_mode=False)
    saved = [load_vehicle(tmp_path / name / "simulated-vehicle.yaml") for name in ("api", "run")]
    assert saved == [shipped_vehicle("paper")] * 2
    by_api, by_terminal = (read_campaign(tmp_path / name).trials[0] for name in ("api", "run"))
    assert by_api.stabilization_s == by_terminal.stabilization_s > 0


@pytest.mark.parametrize(
    ("preset", "vehicle", "expected"), [(None, None, "paper"), ("field", None, "field"), ("field", "stock", "stock")]
)
def test_the_vehicle_is_the_one_asked_for_or_else_the_presets(tmp_path, preset, vehicle, expected):
    request = make_request(
        tmp_path, preset=preset and load_preset(preset), vehicle=vehicle and shipped_vehicle(vehicle)
    )
    assert vehicle_for(request).label == expected


def test_a_change_of_vehicle_is_in_the_history_and_an_edited_file_is_kept(tmp_path):
    upload(make_request(tmp_path, preset=load_preset("field")))
    upload(make_request(tmp_path, wind_m_s=1))
    assert not list(tmp_path.glob("*.edited-*"))
    path = tmp_path / "simulated-vehicle.yaml"
    edited = "# Measured on the roof.\n" + path.read_text(encoding="utf-8")
    path.write_text(edited, encoding="utf-8")
    upload(make_request(tmp_path, wind_m_s=2))
    assert "vehicle from field, wind 1 m/s to field, wind 2 m/s" in str(read_campaign(tmp_path).history[-1])
    assert (tmp_path / "simulated-vehicle.edited-1.yaml").read_text(encoding="utf-8") == edited
