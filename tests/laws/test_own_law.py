"""A lab's own law as one C file: compiled, flown, recorded, exported, and never trusted."""

import shutil
import subprocess
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from groundstation import api, isolation
from groundstation.campaign.conditions import Condition
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.presets import load_preset
from groundstation.errors import InputError, LawError
from groundstation.onboard.export import export_sources
from groundstation.onboard.laws import read_law
from groundstation.onboard.tables import CORE_FOLDER
from groundstation.onboard.wire import Phase, Reason
from groundstation.sim.law_build import build_law, check_together, is_allowed
from groundstation.sim.world import armed_world
from groundstation.studies import forecast
from groundstation.studies.law_check import check_law
from groundstation.studies.throws import fly_throw
from testbed.rig import stepped_rig
from tests.laws.own_laws import add_the_manuals_integrator, write_law, write_misbehaving, write_preset
from tests.onboard.flights import FIELD, FIELD_SETTINGS
from tests.onboard.test_adapter import HERE, OPTIONS, write_firmware_headers


def always(_):
    return True


def preset_for(path, settings=""):
    return write_preset(path.with_name("p.yaml"), [f"mine: {{law: {path.name}{settings}}}"])


def thrown_with(path, **given):
    law, rng = read_law(path), np.random.default_rng(1)
    world = armed_world(FIELD, Condition("x", law, given=given).on_wire(FIELD_SETTINGS), rng, [build_law(law).library])
    world.throw(world.standard_throw(rng))
    return world


@pytest.fixture
def no_forecast(monkeypatch):
    """So that a bad law gets as far as the drone."""
    monkeypatch.setattr("groundstation.experiment.runner.forecast", lambda *_: forecast.Forecast(()))


def test_the_selectors_predictions_leave_a_laws_state_alone(tmp_path):
    clock = "state->smooth_rate_rad_s.x += in->dt_s; record->smooth_spin = state->smooth_rate_rad_s.x;"
    path = tmp_path / "clock.c"
    source = write_law(path).read_text(encoding="utf-8")
    source = source[: source.index("static void reset")] + (
        "static void reset(const law_input *in, law_state *state) {}\n"
        "static vec3f step(const law_input *in, const law_settings *settings, law_state *state, law_record *record) {\n"
        f"  {clock}\n  return law_axis_angle_nm(in, 1.0f);\n}}\n"
    )
    path.write_text(source, encoding="utf-8")
    world = thrown_with(path)
    world.run_until(Phase.RECOVERING, 5000)
    world.run(300)
    assert world.c.core.flight.law.record[0] == pytest.approx(0.3, abs=0.003)


@pytest.mark.slow
def test_the_manuals_law_flies_a_campaign_that_keeps_its_source_and_its_integrator(tmp_path, no_forecast):
    path = add_the_manuals_integrator(write_law(tmp_path / "mine.c"))
    folder = tmp_path / "c"
    trials = api.run_campaign("virtual", folder, may_arm=always, preset=preset_for(path, ", ki: 60"), trials=1)
    assert list(zip(trials.condition, trials.law, trials.outcome, strict=True)) == [("mine", "mine.c", "recovered")]
    [trial] = read_campaign(folder).trials
    assert (folder / "laws" / trial.law_source / "mine.c").read_bytes() == path.read_bytes()
    assert trial.law_settings["ki"] == 60

    samples = api.load_samples(folder, 1)
    measured = samples[samples.phase.isin(("recovering", "hovering"))]
    assert samples.law_integral_x.notna().sum() == len(measured) > 100
    rates = measured[["wx_rad_s", "wy_rad_s", "wz_rad_s"]].to_numpy()
    assert measured.law_smooth_spin.to_numpy() == pytest.approx(np.linalg.norm(rates, axis=1), abs=0.5)
    error_rad = -measured.sigma * measured.qx / np.sqrt(1 - measured.qw**2) * np.radians(measured.theta_e_deg)
    steps = np.diff(measured.law_integral_x)[-50:]
    assert steps == pytest.approx(0.01 * error_rad.to_numpy()[-50:], abs=3e-4) and steps.any()

    path.unlink()
    copy = folder / "laws" / trial.law_source / "mine.c"
    copy.write_text(copy.read_text(encoding="utf-8") + "/* edited */\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"flown with another version of mine\.c"):
        api.run_campaign("virtual", folder, may_arm=always, trials=2)


def test_the_station_arms_only_a_drone_that_holds_that_very_source(tmp_path):
    law = read_law(path := write_law(tmp_path / "mine.c"))
    edited = load_preset(preset_for(write_law(path, "/* edited */")))
    with stepped_rig(libraries=[build_law(law).library]) as rig:
        rig.start(tmp_path / "c", laws=("mine",), preset=edited)
        rig.wait(lambda view: "does not hold this version of mine.c" in view.problem)
        assert rig.view.identity.own_laws == (law.checksum,) and not rig.station.arm()


def test_the_drone_itself_refuses_a_law_that_it_lacks(tmp_path):
    settings = Condition("x", read_law(write_law(tmp_path / "mine.c"))).on_wire(FIELD_SETTINGS)
    other = build_law(read_law(write_law(tmp_path / "other.c", ";"))).library
    assert fly_throw(FIELD, settings, 0, 0, [other]).reason == Reason.BAD_SETTINGS


@pytest.mark.parametrize("when", ["true", "q_error_rad(in->q, in->sigma) < 0.2f"], ids=["at once", "near level"])
@pytest.mark.parametrize("how", ["nan", "absurd"])
def test_nonsense_fails_the_trial_and_is_landed_safely(tmp_path, how, when):
    law = read_law(write_misbehaving(tmp_path / "bad.c", how, when))
    settings, library = Condition("x", law).on_wire(FIELD_SETTINGS), build_law(law).library
    results = [fly_throw(FIELD, settings, 0, number, [library]) for number in range(1, 6)]
    assert {(r.recovered, r.takeover, r.reason) for r in results} == {(False, Reason.NONSENSE, Reason.NONE)}
    assert max(result.landing_speed_m_s for result in results) < 2


def test_the_station_says_why_such_a_trial_failed(tmp_path):
    preset = load_preset(preset_for(write_misbehaving(tmp_path / "bad.c", "nan", when="true")))
    preset = replace(preset, settings=load_preset("paper").settings)
    with stepped_rig(
        tmp_path / "c", laws=("mine",), preset=preset, libraries=[build_law(preset.conditions[0].law).library]
    ) as rig:
        trial = rig.fly()
    assert trial.outcome == "failed" and trial.reason.startswith("the law gave a torque that is absurd or not a number")


def test_a_law_that_crashes_is_named_in_a_batch(tmp_path):
    preset = preset_for(write_misbehaving(tmp_path / "bad.c", "crash"))
    with pytest.raises(LawError, match=r"bad\.c crashed in simulation"):
        api.simulate_throws(n=2, preset=preset)


@pytest.mark.slow
@pytest.mark.parametrize(("how", "words"), [("crash", "bad.c crashed in simulation"), ("hang", "bad.c hung")])
def test_a_law_that_crashes_or_hangs_is_named_in_a_batch_and_in_a_campaign(
    tmp_path, monkeypatch, no_forecast, how, words
):
    monkeypatch.setattr(isolation, "HANG_S", 2)
    preset = preset_for(write_misbehaving(tmp_path / "bad.c", how))
    with pytest.raises(api.GroundstationError, match=words):
        api.simulate_throws(n=2, preset=preset)
    with pytest.raises(api.GroundstationError, match=words):
        api.run_campaign("virtual", tmp_path / "c", may_arm=always, preset=preset)


@pytest.mark.parametrize("use", ["acceleration_rad_s2.x += sum;", "record->smooth_spin = sum;"])
def test_a_law_that_keeps_its_integrator_in_a_global_is_told_why_not(tmp_path, use):
    path = write_law(tmp_path / "bad.c", f"sum += in->dt_s; {use}", top="float sum;")
    with pytest.raises(api.GroundstationError, match="outside law_state"):
        api.simulate_throws(n=1, preset=preset_for(path))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("settings->kp", "settings->kq", r"(?s)does not compile.*bad\.c:\d+:\d+: error.*kq"),
        ("  RECORD(smooth_spin);", "  RECORD(smooth_spin); float other;", "must hold every RECORD"),
        ("  vec3f smooth_rate_rad_s;", "  vec3f smooth_rate_rad_s[1], many[99];", "does not compile"),
        ("kp, 110,", "kp, 2 * 55,", r"bad\.c, line \d+: the initial kp cannot be"),
        ("  const float share", "  static float sum = 0;\n  const float share", r"line \d+: a static variable"),
        ("kp, 110,", "kp, 9000,", "from 1 to 5000"),
        ('"1/s", "Rate gain")', "1)", "write SETTING"),
        ("SETTING(kd,", "SETTING(KP,", "letter case"),
        ("SETTING(kd,", "SETTING(rehearsal,", "cannot be called"),
        ("RECORD(smooth_spin);", "RECORD(a); RECORD(b); RECORD(c); RECORD(d); RECORD(e);", "room for 4"),
        ('#include "tumble_law.h"', '#include "tumble_law.h"\n#include "more.h"', "a law is one file"),
    ],
)
def test_a_mistake_in_the_file_is_shown_plainly(tmp_path, old, new, words):
    path = write_law(tmp_path / "bad.c")
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=words):
        build_law(read_law(path))


def test_comments_and_line_ends_do_not_change_what_a_file_declares(tmp_path):
    plain = read_law(write_law(tmp_path / "mine.c", top='// SETTING(x, 1, 0, 2, "", "")\n/* RECORD(y) */'))
    (tmp_path / "mine.c").write_bytes(plain.source.replace("\n", "\r\n").encode("utf-8-sig"))
    assert read_law(tmp_path / "mine.c") == plain
    assert ([setting.name for setting in plain.settings], plain.records) == (
        ["kp", "kd", "smoothing"],
        ("smooth_spin",),
    )


@pytest.mark.slow
def test_someone_elses_campaign_is_opened_and_exported_but_not_run_unasked(tmp_path, monkeypatch, no_forecast, cli):
    path = write_law(tmp_path / "mine.c")
    api.run_campaign("virtual", tmp_path / "c", may_arm=lambda _: False, preset=preset_for(path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "another user"))
    assert cli("export", "c", "--out", "out").returncode == 0
    refused = cli("run", "--uri", "virtual", "--out", "c")
    assert refused.returncode == 2 and "C code that you have not run" in refused.stderr
    with pytest.raises(InputError, match="C code that you have not run"):
        api.run_campaign("virtual", tmp_path / "c", may_arm=always)
    assert not is_allowed(read_law(path))
    api.run_campaign("virtual", tmp_path / "c", may_arm=lambda _: False, preset=tmp_path / "c/preset.yaml")
    api.run_campaign("virtual", tmp_path / "c", may_arm=lambda _: False)


@pytest.mark.slow
def test_law_check_objects_to_what_would_harm_a_real_drone(tmp_path):
    slow = "for (int i = 0; i < 60; i++) acceleration_rad_s2.x += (float)(1e-9 * sin(acceleration_rad_s2.x));"
    found = check_law(read_law(write_law(tmp_path / "bad.c", f"{slow} acceleration_rad_s2.y *= NAN;")), 2, lambda: None)
    said = " ".join(found.objections)
    assert "not a number" in said and "fails or lands hard" in said and "double" in found.compiler_warnings + said
    assert sum(found.failures.values()) == 2 and found.summaries["tau_sat"]["recovered"] == 2


def test_with_no_compiler_the_cure_is_named_and_the_forecast_asks(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr("groundstation.sim.law_build.find_spec", lambda _: None)
    preset = preset_for(write_law(tmp_path / "mine.c", "/* never compiled */"))
    with pytest.raises(api.GroundstationError, match="pip install ziglang"):
        api.simulate_throws(n=1, preset=preset)
    assert forecast.forecast(load_preset(preset), ["mine"]).must_ask("")


@pytest.mark.skipif(not find_spec("ziglang"), reason="the compiler extra is not installed")
@pytest.mark.slow
def test_ziglang_stands_in_for_the_systems_compiler(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert api.simulate_throws(n=3, preset=preset_for(write_law(tmp_path / "mine.c"))).recovered[0] >= 2


HOST = """
#include <stdio.h>
#include "tumble_laws.h"
int main(void) {
  for (int i = 0; i < TUMBLE_OWN_LAWS && TUMBLE_EXPORTED_LAWS.law[i]; i++)
    printf("%u ", TUMBLE_EXPORTED_LAWS.law[i]->source);
}
"""


@pytest.mark.slow
def test_the_export_holds_each_law_whatever_names_they_share_and_compiles_as_one_file(tmp_path):
    clashing = (
        "#define RAMP_S 2.0f\ntypedef struct { float x; } state_t;\nstatic const float tick[2] = {1, 2}, b[1] = {3};\n"
    )
    clashing += "enum way { FAR, NEAR = 2 };\nstatic inline float kp(void) { return NEAR * b[FAR]; }\n"
    clashing += "static float fixed(state_t a) { return a.x * RAMP_S * tick[0]; }"
    laws = [
        read_law(write_law(tmp_path / f"{name}.c", f"(void)fixed((state_t){{{n}}});", clashing))
        for n, name in enumerate("ab")
    ]
    laws.append(read_law(shutil.copy(CORE_FOLDER / "laws/pid.c", tmp_path / "pid.c")))
    check_together(laws)
    for folder, single_file in ((tmp_path / "many", False), (tmp_path / "one", True)):
        export_sources(folder, single_file=single_file)
        export_sources(folder, laws, single_file)  # over our own, unedited files
    assert sorted(path.name for path in (tmp_path / "one").iterdir()) == ["README.md", "tumble_module.c"]
    with pytest.raises(InputError, match="other form"):
        export_sources(tmp_path / "one")

    write_firmware_headers(tmp_path / "one", OPTIONS)
    strict = ["cc", "-std=c11", "-Wall", "-Werror"]
    subprocess.run([*strict, "-I", HERE, "-c", "tumble_module.c"], cwd=tmp_path / "one", check=True)
    assert "tumble_" not in subprocess.check_output(["nm", "-u", tmp_path / "one/tumble_module.o"], text=True)
    (tmp_path / "many/host.c").write_text(HOST)
    subprocess.run([*strict, "host.c", "tumble_laws.c", "-lm", "-o", "host"], cwd=tmp_path / "many", check=True)
    assert subprocess.check_output([tmp_path / "many/host"], text=True).split() == [str(law.checksum) for law in laws]


def test_a_law_that_does_not_compile_is_not_exported(cli, tmp_path):
    preset_for(write_law(tmp_path / "bad.c", "no such thing"))
    refused = cli("firmware", "export", "module", "--preset", "p.yaml")
    assert refused.returncode == 2 and "does not compile" in refused.stderr and not (tmp_path / "module").exists()


def test_law_new_does_not_overwrite(cli, tmp_path):
    (tmp_path / "mine.c").write_text("mine")
    assert cli("law", "new", "mine").returncode == 2 and (tmp_path / "mine.c").read_text() == "mine"
