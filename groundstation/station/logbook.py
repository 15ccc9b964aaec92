"""`station.log`: a timestamped record of what the station did, written on a thread of its own."""

import contextlib
import logging
import threading
from collections import deque
from logging.handlers import QueueHandler, RotatingFileHandler
from pathlib import Path
from queue import SimpleQueue
from typing import Self

import platformdirs

LOG_NAME = "station.log"
_FORMAT = logging.Formatter("%(asctime)s %(levelname)-7s %(message)s")
_RECORDS_CARRIED_OVER = 500
_USER_LOG_BYTES = 2_000_000
_FLUSH_TIMEOUT_S = 2.0


def user_log_path() -> Path:
    """Return the log that is used while no campaign is open."""
    return platformdirs.user_log_path("groundstation") / LOG_NAME


class _LogFile(RotatingFileHandler):
    """A log file that is only appended to. A size of zero means that it is never rotated."""

    def __init__(self, path: Path, max_bytes: int = 0) -> None:
        super().__init__(path, maxBytes=max_bytes, backupCount=1, encoding="utf-8", errors="replace", delay=True)
        self.setFormatter(_FORMAT)

    def handleError(self, record: logging.LogRecord) -> None:
        """Drop the record. A full disk is reported by the pre-flight checks, and must not disturb a flight."""

    def close(self) -> None:
        with contextlib.suppress(OSError):
            super().close()


class Logbook:
    """One station's log. Every method may be called from any thread.

    A call to `logger` only puts a record in a queue, so a slow disk cannot delay a Stop or a heartbeat.
    """

    def __init__(self) -> None:
        self.path = user_log_path()
        # Besides records, the queue carries a path to switch to, an event to set, or None to end the thread.
        self._queue: SimpleQueue[logging.LogRecord | Path | threading.Event | None] = SimpleQueue()
        # The logger is not registered, so that two stations in one program do not write to each other's files.
        self.logger = logging.Logger("groundstation", logging.INFO)
        self.logger.addHandler(QueueHandler(self._queue))
        self._writer = threading.Thread(target=self._write_records, args=[self.path], name="log", daemon=True)
        self._writer.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write_to(self, campaign_folder: Path) -> None:
        """Continue in a campaign's log, which also gets the recent records from before any campaign was open."""
        self.path = campaign_folder.absolute() / LOG_NAME
        self._queue.put(self.path)

    def report_unexpected(self, error: BaseException) -> str:
        """Log an error's traceback, and return the message that tells the user where to find it."""
        self.logger.error("An unexpected error occurred.", exc_info=error)
        return (
            f"An unexpected error occurred ({type(error).__name__}). The details are in {self.path}. "
            "Please attach that file to a bug report."
        )

    def flush(self) -> None:
        """Wait briefly until all that has been logged is in the file."""
        if self._writer.is_alive():
            written = threading.Event()
            self._queue.put(written)
            written.wait(_FLUSH_TIMEOUT_S)

    def close(self) -> None:
        """Write the remaining records, and end the thread."""
        self._queue.put(None)
        self._writer.join(_FLUSH_TIMEOUT_S)

    def _write_records(self, user_log: Path) -> None:
        with contextlib.suppress(OSError):
            user_log.parent.mkdir(parents=True, exist_ok=True)
        file = _LogFile(user_log, _USER_LOG_BYTES)
        is_in_campaign = False
        early_records: deque[logging.LogRecord] = deque(maxlen=_RECORDS_CARRIED_OVER)
        while True:
            item = self._queue.get()
            if item is None:
                file.close()
                return
            if isinstance(item, threading.Event):
                item.set()
            elif isinstance(item, Path):
                file.close()
                file = _LogFile(item)
                is_in_campaign = True
                while early_records:
                    file.handle(early_records.popleft())
            else:
                file.handle(item)
                if not is_in_campaign:
                    early_records.append(item)
