import numpy as np
import pytest

from groundstation import api
from groundstation.campaign.presets import load_preset
from groundstation.onboard.tables import SETTINGS
from groundstation.onboard.wire import Phase
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import armed_world
from groundstation.studies.throws import fly_throw, result_of
from groundstation.studies.tuning import search
from groundstation.studies.tuning.parameters import SHARED_GAINS, search_parameters
from groundstation.studies.tuning.tune import tune
from tests.laws.own_laws import write_law

FIELD, PRESET = shipped_vehicle("field"), load_preset("field")
pytestmark = pytest.mark.usefixtures("brief_tuning")


def preset_file(tmp_path, *conditions):
    (tmp_path / "lab.yaml").write_text("vehicle: field\nconditions:\n" + "".join(f"  {line}\n" for line in conditions))
    return tmp_path / "lab.yaml"


@pytest.mark.slow
def test_a_labs_own_law_gets_faster_the_same_way_each_time_and_other_conditions_stay(tmp_path):
    write_law(tmp_path / "mine.c")
    lab = preset_file(tmp_path, "mine: {law: mine.c, kp: 50}", "soft: {law: tau_2, kTheta: 150}")
    out = tmp_path / "elsewhere" / "tuned.yaml"
    first, again = (api.tune_laws(["mine"], preset=lab, out=out, settings=["kp"]) for _ in range(2))
    assert first.settings[0] == again.settings[0] and first.simulated[0]
    before, after = (api.simulate_throws(["mine"], preset=each, n=20, seed=5) for each in (lab, out))
    assert after.recovered[0] >= before.recovered[0] and not after.mean_s[0] > 0.8 * before.mean_s[0]
    assert load_preset(out).condition("soft") == load_preset(lab).condition("soft")


def test_a_search_that_does_worse_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "search", lambda *_: iter([{"kTheta": 5000.0}]))
    found = api.tune_laws("tau_2", out=tmp_path / "tuned.yaml")
    assert found.settings[0]["kTheta"] == PRESET.settings["kTheta"]
    assert load_preset(tmp_path / "tuned.yaml").settings_for("tau_2") == PRESET.settings_for("tau_2")
    with pytest.raises(api.InputError, match="tuned tau_2, which would be lost"):
        api.tune_laws("tau_b", out=tmp_path / "tuned.yaml")


def test_the_module_is_told_of_a_vehicle_from_a_file_and_a_hopeless_one_gets_a_warning(tmp_path):
    (tmp_path / "weak.yaml").write_text("motor_strength: 0.5\nrotor_lag_s: {from: 0.1, to: 0.12}\n")
    with pytest.warns(RuntimeWarning, match="UNSAFE"):
        api.tune_laws("tau_b", vehicle=tmp_path / "weak.yaml", out=tmp_path / "tuned.yaml")
    assert load_preset(tmp_path / "tuned.yaml").settings_for("tau_b")["rotorLag"] == 0.11


def test_each_law_is_searched_on_the_settings_that_it_uses(tmp_path):
    preset = load_preset(preset_file(tmp_path, "curve: {shape: theta, selector: shortest}"))
    names = {
        law: {parameter.setting.name for parameter in search_parameters(preset, law)} - {"rotorBoost"}
        for law in preset.names
    }
    assert names["tau_b"] == {"kTheta", "kOmega", "selHorizon", "selEffort"} and names["curve"] == {"kTheta", "kOmega"}
    assert names["lee"] == {"kTilt", "kYaw", "dTilt", "dYaw"}
    assert names["tau_sat"] == {name for name in preset.settings if name.startswith("sat")}


def test_every_setting_that_is_shown_with_the_gains_is_declared_as_one():
    sections = {SETTINGS[name].section for name in SHARED_GAINS}
    shown = {name for name, setting in SETTINGS.items() if setting.section in sections}
    assert shown == {"law", *SHARED_GAINS}


@pytest.mark.parametrize("setting", ["armReach", "hoverTime", "rehearsal", "maxThrust", "satSlope"])
def test_what_guards_the_thrower_is_never_tuned(tmp_path, setting):
    with pytest.raises(api.InputError, match="never tuned"):
        api.tune_laws("tau_2", out=tmp_path / "tuned.yaml", settings=[setting])


@pytest.mark.parametrize("settings", ["kTheta, komega", ["kTheta", "komega"]])
def test_the_settings_to_search_may_be_one_text_or_a_sequence(tmp_path, monkeypatch, settings):
    monkeypatch.setattr(search, "GENERATIONS", 1)
    [tuned] = tune(FIELD, PRESET, ["tau_2"], tmp_path / "tuned.yaml", lambda _: None, settings)
    assert list(tuned.settings) == ["kTheta", "kOmega"]


def test_a_setting_stays_within_its_limits_however_far_the_search_goes():
    for parameter in (*search_parameters(PRESET, "tau_sat"), *search_parameters(load_preset("stock"), "tau_2")):
        assert parameter.setting.lowest <= parameter.value_at(-40) < parameter.value_at(40) <= parameter.setting.highest


def test_a_throw_copied_before_its_release_flies_as_one_armed_with_those_settings():
    settings, rng = PRESET.settings_for("tau_sat"), np.random.default_rng([3, 0])
    held = armed_world(FIELD, PRESET.settings_for("tau_b"), rng)
    held.throw(held.standard_throw(rng))
    held.run(held.c.script_rows - 1)
    copied = held.copy_with(settings)
    copied.run_until(Phase.DONE, 60_000)
    assert result_of(copied).settling_s == fly_throw(FIELD, settings, 3, 0).settling_s and held.phase == Phase.ARMED


def test_gains_with_a_thin_margin_cost_more_on_the_harder_throws():
    stock = shipped_vehicle("stock")
    settings = load_preset("stock").settings_for("tau_2")
    usual, harder = (search.cost_s(fly_throw(each, settings, 0, 0)) for each in (stock, search.harder(stock)))
    assert harder > usual + 1


@pytest.mark.slow
def test_params_means_the_tuned_settings_of_the_presets_law(tmp_path, cli):
    (tmp_path / "tuned.yaml").write_text("vehicle: field\nconditions:\n  tau_sat: {satSlope: 12.5}\n")
    shown = cli("params", "show", "--uri", "virtual", "tuned.yaml")
    assert " 12.5 " in shown.stdout and "Only the settings of tau_sat" in shown.stderr
