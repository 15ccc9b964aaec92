"""What each release promised still holds. 0.1 is commit 69e0ffc."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from groundstation import api
from groundstation.analysis.report.export import export_study
from groundstation.analysis.study import load_study
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.presets import load_preset
from groundstation.campaign.scoring import EndingCode
from groundstation.sim.vehicle_file import SHIPPED
from testbed.rig import files_of
from tests.released.pin import TABLES, interface

pytestmark = pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("[0-9]*")), ids=lambda folder: folder.name
)


def test_its_commands_flags_api_and_onboard_names_are_all_there(release):
    now = interface()
    flags = [line for line in now["commands"] if line.endswith("--vehicle")]  # it takes files too, so lists no choices
    now["commands"] += [f"{flag} {name}" for flag in flags for name in SHIPPED]
    for kind, then in json.loads((release / "interface.json").read_text()).items():
        assert then and [line for line in then if line not in now[kind]] == []


def test_its_presets_mean_what_they_did(release):
    for name, settings in json.loads((release / "presets.json").read_text()).items():
        assert settings.items() <= load_preset(release / name if name.endswith(".yaml") else name).settings.items()


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("campaign", ["flown", "imported"])
def test_its_campaigns_export_the_same_figures(release, campaign, tmp_path):
    export_study(load_study([release / campaign]), tmp_path)
    for table in TABLES:
        then, now = pd.read_csv(release / f"{campaign}-figures" / table), pd.read_csv(tmp_path / table)
        figures = list(then.select_dtypes(["number", "bool"]).dropna(axis=1, how="all"))
        if now.get("interim", pd.Series()).any():  # an incomplete campaign's p-values are withheld
            figures = [name for name in figures if not name.endswith("_p")]
        assert set(then) <= set(now) and len(now) == len(then)
        pd.testing.assert_frame_equal(now[figures], then[figures], check_dtype=False, check_index_type=False)


@pytest.mark.slow
def test_its_campaigns_resume_and_keep_their_trials(release, tmp_path):
    folder = shutil.copytree(release / "flown", tmp_path / "flown")
    before, earlier = files_of(folder / "trials"), len(api.load_trials(folder))
    trials = api.run_campaign("virtual", folder, may_arm=lambda _: True, preset=folder / "preset.yaml")
    assert (
        len(trials) == earlier + 1 and trials["law"].iloc[-1] == trials["law"].iloc[0]
    )  # in place of the excluded one
    assert before.items() <= files_of(folder / "trials").items()
    assert (folder / "campaign.yaml").read_text(encoding="utf-8").startswith("format: 2\n")
    assert read_campaign(folder).warnings == ()


def test_its_reasons_all_have_codes(release):
    for name in ("flown", "imported"):
        campaign = read_campaign(release / name)
        assert campaign.trials and not campaign.damaged and not campaign.warnings
        assert EndingCode.UNKNOWN not in [trial.reason_code for trial in campaign.trials]


def test_its_presets_vehicle_files_and_laws_still_fly(release):
    """Release 0.1 had no vehicle files, and no laws but the shipped ones."""
    vehicles = [*release.glob("vehicle.yaml"), *release.glob("flown/simulated-vehicle.yaml")] or [None]
    laws = read_campaign(release / "flown").plan.laws
    for preset in (release / "preset.yaml", release / "flown/preset.yaml"):
        for vehicle in vehicles:
            results = api.simulate_throws(laws, n=3, vehicle=vehicle, preset=preset)
            assert list(results["law"]) == list(laws)
            assert (results["recovered"] > 0).all()
