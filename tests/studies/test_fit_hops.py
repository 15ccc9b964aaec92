"""`fit` on the record of a hop."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest

from groundstation import api
from groundstation.campaign.hops import load_hop
from groundstation.campaign.presets import load_preset
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.fitting.segments import gather
from testbed.rig import stepped_rig

# The lag is outside field's range, so that keeping that would fail.
QUICK = shipped_vehicle("field").changed(rotor_lag_s=0.04, loop_delay_s=0.005)


@pytest.fixture(scope="module")
def _hopped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hopped") / "campaign"
    with stepped_rig(folder, vehicle=QUICK, preset=load_preset("field")) as rig:
        assert rig.hop().result.has_passed
    return folder


@pytest.fixture
def hopped(_hopped, tmp_path):
    return shutil.copytree(_hopped, tmp_path / "campaign")


def test_one_hop_gives_the_lag(hopped, tmp_path):
    found = api.fit_vehicle(hopped, out=tmp_path / "mine.yaml")
    assert found.value["Total lag"] == pytest.approx(45, abs=15)


def test_only_flight_that_is_clear_of_the_ground_is_fitted(hopped):
    samples = pd.read_csv(hopped / "hops/0001/samples.csv")
    fitted_rows = sum(len(segment.rate_rad_s) for segment in gather([hopped], None).segments)
    doublets = samples[samples.phase == "doublets"]
    assert fitted_rows == len(doublets) and doublets.height_m.min() > 0.4


def test_a_hop_that_did_not_pass_is_not_fitted(hopped):
    replace(load_hop(hopped / "hops/0001"), finding="wrong_direction").save()
    with pytest.raises(api.InputError, match="did not pass"):
        gather([hopped], None)


def test_a_damaged_hop_is_named(hopped):
    path = hopped / "hops/0001/hop.yaml"
    path.write_text(path.read_text().replace("mass_kg: 0.0305", "mass_kg: heavy"))
    with pytest.raises(api.InputError, match=r"hop\.yaml: mass_kg cannot be"):
        gather([hopped], None)
