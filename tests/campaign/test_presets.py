import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation.campaign.presets import load_preset, save_preset, shipped_names
from groundstation.campaign.settings import parse_setting, show
from groundstation.errors import InputError
from groundstation.onboard.tables import SETTINGS
from groundstation.sim.vehicle_file import shipped_vehicle

CLEAN = "# gains for Θ\nvehicle: paper\nlaw: tau_b\nkTheta: 1000\nselEffort: 0.02\n"


def load(tmp_path, content):
    path = tmp_path / "mine.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_preset(path)


@pytest.mark.parametrize("name", shipped_names())
def test_shipped_presets_match_their_vehicle_and_survive_saving(name, tmp_path):
    preset = load_preset(name)
    vehicle = shipped_vehicle(preset.vehicle)
    assumed = [preset.settings[key] for key in ("mass", "maxThrust", "yawLever", "rotorLag")]
    assert assumed == pytest.approx(
        [vehicle.middle(key) for key in ("mass_kg", "full_thrust_n", "yaw_lever_m", "rotor_lag_s")]
    )
    save_preset(preset, tmp_path / f"{name}.yaml")
    assert load_preset(tmp_path / f"{name}.yaml") == preset


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("Θ", "é").encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.upper(),
        CLEAN.replace("1000", "1e3"),
        CLEAN.replace("1000", "01000"),
        CLEAN.replace("1000", "'1000'"),
        CLEAN.replace("kTheta", "tumble.kTheta").replace("tau_b", "00"),
    ],
)
def test_a_preset_reads_the_same_however_it_was_saved(tmp_path, content):
    preset = load(tmp_path, content)
    assert preset == load(tmp_path, CLEAN)
    assert (preset.law, preset.settings["kTheta"], preset.settings["mass"]) == ("tau_b", 1000, 0.032)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("kThetta: 5", "Did you mean kTheta"),
        ("kOmega: .nan", "kOmega cannot be"),
        ("kOmega: nan", "kOmega cannot be"),
        ("kOmega: -5", "from 1 to 500"),
        ("kOmega: 1e40", "from 1 to 500"),
        ("kOmega: 10,5", "decimal point"),
        ("kOmega:", "kOmega cannot be"),
        ("KTHETA: 900", "duplicate"),
        ("selector: 1.9", "shortest, predictive, hold"),
        ("selector: 256", "shortest, predictive, hold"),
        ("format: 2", "Upgrade"),
        ("kOmega: [1, 2]", "plain value"),
        ("\tkOmega: 5", "not valid YAML"),
        ("kOmega: " + "[" * 5000, "nesting"),
        ("kOmega: *alias", "aliases"),
    ],
    ids=lambda text: text[:24],
)
def test_a_bad_line_is_refused_with_file_and_line(tmp_path, line, words):
    with pytest.raises(InputError, match=rf"mine\.yaml, line 6.*{words}"):
        load(tmp_path, CLEAN + line)


def test_empty_oversized_and_missing_presets(tmp_path):
    with pytest.raises(InputError, match="no `name: value`"):
        load(tmp_path, "")
    with pytest.raises(InputError, match="limit of 1 MB"):
        load(tmp_path, "#" * 1_000_001)
    with pytest.raises(InputError, match="Did you mean stock"):
        load_preset("stok")


@given(st.floats(1, 10_000))
def test_a_gain_is_kept_as_the_float32_that_the_drone_holds(value):
    parsed = parse_setting(SETTINGS["kTheta"], repr(value))
    assert struct.pack("f", parsed) == struct.pack("f", value)
    assert parse_setting(SETTINGS["kTheta"], show("kTheta", parsed)) == parsed


@pytest.mark.parametrize("setting", SETTINGS.values(), ids=lambda setting: setting.name)
def test_the_ends_of_each_range_are_accepted(setting):
    for value in (setting.lowest, setting.highest):
        assert parse_setting(setting, show(setting.name, value)) == value
