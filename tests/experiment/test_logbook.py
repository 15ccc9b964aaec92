import threading

from groundstation.station import logbook
from groundstation.station.logbook import Logbook, user_log_path


def test_a_campaigns_log_starts_with_what_came_before_it_and_is_only_appended_to(tmp_path):
    (tmp_path / "station.log").write_text("An earlier day.\n")
    with Logbook() as log:
        log.logger.info("Connected.")
        log.write_to(tmp_path)
        log.logger.info("Armed.")
    earlier, connected, armed = (tmp_path / "station.log").read_text().splitlines()
    assert earlier == "An earlier day." and connected.endswith("Connected.") and armed.endswith("Armed.")
    assert "Armed." not in user_log_path().read_text()


def test_an_unexpected_error_names_the_file_that_holds_its_traceback():
    with Logbook() as log:
        try:
            {}["mass"]
        except KeyError as error:
            message = log.report_unexpected(error)
    assert str(user_log_path()) in message
    assert "Traceback" in user_log_path().read_text() and "KeyError: 'mass'" in user_log_path().read_text()


def test_logging_does_not_wait_for_the_disk(tmp_path, monkeypatch):
    disk_is_free = threading.Event()
    emit = logbook._LogFile.emit
    monkeypatch.setattr(logbook._LogFile, "emit", lambda *arguments: disk_is_free.wait(60) and emit(*arguments))
    with Logbook() as log:
        log.write_to(tmp_path)
        log.logger.info("Stop.")
        assert not (tmp_path / "station.log").exists()
        disk_is_free.set()
    assert "Stop." in (tmp_path / "station.log").read_text()


def test_a_log_that_cannot_be_written_disturbs_nothing(tmp_path, capsys):
    with Logbook() as log:
        log.write_to(tmp_path / "missing")
        log.logger.info("Lost.")
        log.write_to(tmp_path)
        log.logger.info("Kept.")
    assert "Kept." in (tmp_path / "station.log").read_text() and not capsys.readouterr().err
