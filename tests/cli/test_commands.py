import json

import pandas as pd
import pytest

from groundstation.campaign.folder import read_campaign
from groundstation.cli import main
from groundstation.cli.drones import doctor
from groundstation.cli.flying import demo
from groundstation.station.logbook import user_log_path
from testbed.rig import radio_rig, udp_rig


@pytest.mark.slow
def test_run_resumes_with_new_throws_and_exports_and_neither_imports_qt(cli, tmp_path):
    run = ("run", "--uri", "virtual", "--speed", 50, "--out", "c")
    first = cli(*run, "--laws", "tau_b", "--trials", 1, PYTHONPROFILEIMPORTTIME="1")
    assert (first.returncode, first.stdout) == (0, "") and "SIMULATED" in first.stderr
    assert "trials_per_law from 1 to 2" in cli(*run, "--trials", 2).stderr
    assert cli(*run, "--preset", "stock").returncode == 2

    exported = cli("export", "c", "--out", "out", PYTHONPROFILEIMPORTTIME="1")
    assert "SIMULATED" in exported.stdout
    assert all("numpy" in each.stderr and "PyQt5" not in each.stderr for each in (first, exported))
    trials = pd.read_csv(tmp_path / "out/trials.csv")
    assert list(trials.law) == ["tau_b"] * 2
    assert trials.omega0_rad_s.round(1).is_unique and trials.samples_lost.sum() == 0
    [found] = json.loads(cli("analyze", f"c/{trials.samples[0]}", "--json").stdout)
    assert found["stabilization_s"] == pytest.approx(trials.stabilization_s[0], abs=1e-6)


def test_reclassify_changes_an_outcome_and_says_how(cli, campaign):
    said = cli("reclassify", campaign, 2, "aborted", "--reason", "a dog")
    assert said.returncode == 0 and "Trial 2 is now aborted: reclassified from recovered, because: a dog" in said.stderr
    assert pd.read_csv(campaign / "trials.csv").outcome[1] == "aborted"


def test_the_demo_does_not_change_the_plan_of_a_campaign_that_it_is_pointed_at(campaign, no_figures):
    plan = (campaign / "campaign.yaml").read_bytes()
    demo(["--headless", "--out", str(campaign)], standalone_mode=False)
    assert (campaign / "campaign.yaml").read_bytes() == plan


@pytest.mark.slow
def test_params_shows_compares_and_uploads(cli, served, tmp_path):
    (tmp_path / "wild.yaml").write_text("vehicle: paper\nkOmega: 2\n")
    difference = cli("params", "diff", "--uri", served, "wild.yaml")
    assert ["tumble.kOmega", "100", "2", "1/s"] in [line.split() for line in difference.stdout.splitlines()]
    assert all(words in difference.stderr for words in ("Lyapunov", "unstable", "UNSAFE"))
    assert "confirmed" in cli("params", "upload", "--uri", served, "wild.yaml").stderr
    assert ["tumble.kOmega", "2", "1/s"] in [
        line.split() for line in cli("params", "show", "--uri", served).stdout.splitlines()
    ]


@pytest.mark.slow
def test_run_asks_before_it_arms_on_unsafe_gains(cli, served, tmp_path):
    (tmp_path / "wild.yaml").write_text("kOmega: 2\n")
    run = ("run", "--uri", served, "--preset", "wild.yaml", "--laws", "tau_2", "--trials", 1, "--out", "c")
    refused = cli(*run, stdin="\n\n")
    assert refused.returncode == 1 and "UNSAFE" in refused.stderr and not (tmp_path / "c").exists()
    assert cli(*run, stdin="yes\n\n").returncode == 0


@pytest.mark.slow
def test_a_campaign_keeps_its_simulated_vehicle_and_wind(cli, tmp_path):
    run = ("run", "--uri", "virtual", "--speed", 50, "--laws", "tau_sat", "--out", "c")
    assert cli(*run, "--vehicle", "field", "--wind", 3, "--trials", 1).returncode == 0
    assert cli(*run, "--trials", 2).returncode == 0
    (tmp_path / "c/simulated-vehicle.yaml").unlink()  # as if flown on a drone served apart
    other = cli(*run)
    assert other.returncode == 2 and "was flown on 'field, wind 3 m/s'" in other.stderr
    trials = read_campaign(tmp_path / "c").trials
    assert [(trial.vehicle, trial.settings["mass"]) for trial in trials] == [("field, wind 3 m/s", 0.0305)] * 2


def test_simulate_throws_takes_a_vehicle_file_and_counts_failures_in_its_worst_cases(cli, tmp_path):
    (tmp_path / "late.yaml").write_text("base: stock\nloop_delay_s: 0.008\n")
    said = cli("simulate", "throws", "--laws", "tau_2", "--n", 4, "--vehicle", "late.yaml", "--wind", 2, "--json")
    found = json.loads(said.stdout)["tau_2"]
    assert (found["recovered"], found["taken_over"], found["cut_aloft"], found["wind_m_s"]) == (0, 4, 0, 2)
    assert found["highest_m"] > 3 and found["worst_drift_m"] >= found["drift_p95_m"] >= found["drift_mean_m"] > 0


def test_stock_firmware_is_refused_with_the_cure(cli):
    with udp_rig(has_module=False) as rig:
        result = cli("run", "--uri", rig.uri, "--out", "c")
    assert result.returncode == 1 and "firmware export" in result.stderr


def test_simulate_throws_prints_only_json_with_null_for_the_undefined(cli):
    found = json.loads(
        cli("simulate", "throws", "--laws", "tau_2,tau_sat", "--n", 1, "--vehicle", "stock", "--json").stdout
    )
    assert list(found) == ["tau_2", "tau_sat"]
    assert {key: found["tau_2"][key] for key in ("n", "recovered", "sem_s", "simulated")} == {
        "n": 1, "recovered": 1, "sem_s": None, "simulated": True
    }  # fmt: skip


@pytest.mark.slow
def test_simulate_paper_writes_the_sweep(cli, tmp_path):
    assert "0.8042" in cli("simulate", "paper", "--out", "p").stdout
    sweep = pd.read_csv(tmp_path / "p/sweep.csv", index_col="theta0_deg")
    assert dict(sweep.loc[180]) == pytest.approx({"tau_b_s": 0.5343, "tau_1_s": 0.4816, "tau_2_s": 0.4933}, abs=1e-4)
    assert len(sweep) == 359 and (tmp_path / "p/sweep.pdf").exists()


def test_analyze_goes_on_past_a_log_with_no_attitude_and_suits_a_legacy_console(cli, real_logs):
    files = [real_logs / name for name in ("cfclient_battery_no_attitude.csv", "cfclient_stabilizer_flight.csv")]
    result = cli("analyze", *files, "--json")
    battery, flight = json.loads(result.stdout)
    assert result.returncode == 2 and "holds no attitude" in battery["warnings"][0] and battery["peak_tilt_deg"] is None
    assert (flight["peak_tilt_deg"], flight["peak_time_s"]) == pytest.approx((25.23, 107.12), abs=0.005)
    assert "25.23" in cli("analyze", files[1], PYTHONIOENCODING="ascii").stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run --uri virtual --out c --laws tau_9", "no law 'tau_9'"),
        ("run --uri virtual --out c --laws tau_b,tau_b", "each law once"),
        ("run --uri virtual --out c --trials 0", "trials a law"),
        ("run --uri virtual --out c --speed nan", "not a number"),
        ("run --uri virtual --out c --preset none.yaml", "no preset"),
        ("run --uri radoi://0 --out c", "not a drone's address"),
        ("run --uri virtual --out c --vehicle feld", "Did you mean field"),
        ("run --uri virtual --out c --wind -1", "--wind"),
        ("run --uri udp://127.0.0.1:1 --out c --wind 3", "only to --uri virtual"),
        ("export . --out c", "not a campaign"),
        ("analyze none.csv", "does not exist"),
        ("import . --law pid --out c", "nothing was imported"),
        ("simulate throws --n 0", "--n"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, tmp_path, arguments, words):
    result = cli(*arguments.split())
    assert result.returncode == 2 and words in result.stderr
    assert not list(tmp_path.iterdir())


def test_help_is_light(cli):
    assert "numpy" not in cli("--help", PYTHONPROFILEIMPORTTIME="1").stderr


def test_doctor_checks_each_part_and_says_how_to_mend_it(capsys):
    with radio_rig() as rig:
        with pytest.raises(SystemExit, match="0"):
            doctor(["--uri", rig.uri])
        assert capsys.readouterr().out.count("ok    ") == 4
        rig.dongle.faults.no_permission = True
        with pytest.raises(SystemExit, match="1"):
            doctor(["--uri", rig.uri])
        assert capsys.readouterr().out.count("udev rule") == 2


def test_doctor_keeps_the_console_that_it_consumes(capsys):
    with pytest.raises(SystemExit, match="0"):
        doctor(["--uri", "virtual"])
    assert "Virtual Crazyflie 2.1 is up" in user_log_path().read_text(encoding="utf-8")
    assert str(user_log_path()) in capsys.readouterr().err


def test_an_unexpected_error_names_the_log_and_prints_no_traceback(monkeypatch, capsys):
    monkeypatch.setattr("groundstation.cli.groundstation", lambda **_: {}["mass"])
    monkeypatch.setattr("groundstation.cli._treat_quit_signals_as_ctrl_c", lambda: None)
    with pytest.raises(SystemExit, match="1"):
        main()
    said = capsys.readouterr().err
    assert str(user_log_path()) in said and "Traceback" not in said
    assert "KeyError: 'mass'" in user_log_path().read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_rehearsal_ends_with_status_0(cli):
    result = cli("run", "--uri", "virtual", "--preset", "rehearsal", "--speed", 100, "--out", "c")
    assert result.returncode == 0 and "The throw was detected in 10 of 10 trials" in result.stderr
