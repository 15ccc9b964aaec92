import pytest

from groundstation.campaign.presets import load_preset
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.request import make_request
from testbed.rig import stepped_rig


@pytest.fixture
def stepped():
    with stepped_rig() as rig:
        yield rig


@pytest.fixture
def experiment(stepped):
    with Experiment(station=stepped.station) as experiment:
        yield experiment


@pytest.fixture
def paper_request(tmp_path):
    return make_request(tmp_path / "campaign", trials_per_law=1, preset=load_preset("paper"))
