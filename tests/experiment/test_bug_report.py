"""The archive that is attached to a bug report."""

import json
import zipfile
from datetime import datetime

import pytest

from groundstation import __version__
from groundstation.experiment import bug_report
from groundstation.experiment.checklist import ChecklistStep, record_result
from groundstation.station.life import Step


def saved(experiment, folder):
    job = experiment.start_bug_report(folder)
    assert job.wait(40)
    return job.result()


def files_in(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def test_a_bug_report_holds_the_logs_the_drone_and_the_campaigns_small_files(experiment, stepped, tmp_path):
    stepped.start(tmp_path / "campaign")
    stepped.fly()
    record_result(stepped.view.identity, ChecklistStep.BENCH, has_passed=True)
    files = files_in(saved(experiment, tmp_path / "reports"))
    assert set(files) == {
        "summary.json", "station.log", "drone/bench.json", "campaign/station.log", "campaign/campaign.yaml",
        "campaign/preset.yaml", "campaign/trials.csv", "campaign/trials/0001/trial.yaml",
    }  # fmt: skip
    assert "Trial 1 is saved" in files["campaign/station.log"]
    summary = json.loads(files["summary.json"])
    assert summary["versions"]["groundstation"] == __version__
    assert summary["drone"]["serial"] == stepped.view.identity.serial
    assert summary["passed_at"]["bench"] and not summary["passed_at"]["hop"]


def test_a_bug_report_needs_no_drone_and_remembers_one_that_has_gone(experiment, stepped, tmp_path):
    assert json.loads(files_in(saved(experiment, tmp_path))["summary.json"])["drone"] is None
    serial = stepped.connect().serial
    experiment.poll()
    stepped.station.disconnect()
    stepped.await_step(Step.DISCONNECTED)
    assert json.loads(files_in(saved(experiment, tmp_path))["summary.json"])["drone"]["serial"] == serial


def test_a_bug_report_does_not_reveal_a_blind_order(experiment, stepped, tmp_path):
    stepped.station.logbook.logger.info("Console of another command: tau_b has started.")
    stepped.station.logbook.flush()
    stepped.start(tmp_path / "campaign", blind=True)
    stepped.drone.throw_when_armed(False)
    stepped.arm()
    stepped.await_step(Step.ARMED)
    experiment.stop()
    assert not stepped.await_trial().counts  # so its condition is also the next
    files = files_in(saved(experiment, tmp_path))
    assert set(files) == {"summary.json", "campaign/station.log", "campaign/preset.yaml"}
    assert "blind" in files["summary.json"]
    assert not any(word in files["summary.json"] for word in ("tau_b", "tau_2", "seed"))


def test_a_bug_report_never_replaces_a_file(experiment, tmp_path, monkeypatch):
    class Frozen(datetime):
        @classmethod
        def now(cls):
            return datetime(2027, 1, 2, 3, 4, 5)

    monkeypatch.setattr(bug_report, "datetime", Frozen)
    first = saved(experiment, tmp_path)
    first.write_text("edited")
    assert saved(experiment, tmp_path).name == "2027-01-02-030405-bug-report-2.zip"
    assert first.read_text() == "edited"


def test_a_long_log_keeps_its_end_and_an_unreadable_file_is_noted(experiment, stepped, tmp_path, monkeypatch):
    monkeypatch.setattr(bug_report, "_MAX_FILE_BYTES", 200)
    stepped.start(tmp_path / "campaign")
    (tmp_path / "campaign/folder.yaml").mkdir()
    stepped.station.logbook.logger.info("The last words.")
    files = files_in(saved(experiment, tmp_path))
    assert len(files["campaign/station.log"]) == 200
    assert "The last words." in files["campaign/station.log"]
    assert "campaign/station.log is too large" in files["summary.json"]
    assert "campaign/folder.yaml could not be read" in files["summary.json"]


def test_a_folder_that_cannot_be_made_is_an_error(experiment, tmp_path):
    (tmp_path / "logs").touch()
    with pytest.raises(OSError, match="logs"):
        saved(experiment, tmp_path / "logs")
