"""Decides what the station writes in its log, and keeps out whatever would reveal a blind condition.

No line of the station's own names a law, a condition or a parameter's value, in any campaign. The firmware's console
and the messages of exceptions are not ours to word, so they are restricted while the campaign is blind.
"""

import logging
import math
import re
import traceback
from collections import deque

from groundstation import __version__
from groundstation.campaign.folder import Campaign
from groundstation.campaign.hops import Hop
from groundstation.campaign.trial import Trial
from groundstation.link.clock import Clock
from groundstation.link.drone import Identity
from groundstation.link.stopping import Stop
from groundstation.onboard.tables import LAWS
from groundstation.station.life import Event, Step
from groundstation.station.logbook import Logbook
from groundstation.station.preflight import Check, CheckId
from groundstation.station.view import is_blind

_REPEAT_LINK_ERROR_S = 30.0
_LONGEST_CONSOLE_LINE = 500
_CONSOLE_LINES_HELD_BACK = 200
_CHECKS_THAT_NAME_A_CONDITION = (CheckId.MODULE, CheckId.PARAMETERS)
# The firmware begins each line with the name of the part that printed it. None of these parts knows the condition.
_STOCK_FIRMWARE_LINE = re.compile(
    r"(SYS|SUP|STAB|IMU|SENS\w*|EST\w*|CONTROLLER|HEALTH|MTR-DRV|PM|LOG|CRTP|EEPROM|STORAGE|CFGBLK|DECK_\w+): "
)


def _traceback_without_messages(error: BaseException) -> str:
    """Return the frames and the type of an error, and of each error that led to it."""
    chain: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in chain:
        chain.append(link)
        link = link.__cause__ or link.__context__
    lines = []
    for link in reversed(chain):
        lines.append("Traceback (most recent call last):\n")
        lines += traceback.format_tb(link.__traceback__)
        lines.append(f"{type(link).__name__} (its message is withheld, because the campaign is blind)\n")
    return "".join(lines).rstrip()


def _describe_check(check: Check) -> str:
    if check.id in _CHECKS_THAT_NAME_A_CONDITION:
        return f"The {check.id} check fails."
    return f"The {check.id} check fails: {check.problem}"


class Narrator:
    """Writes the station's doings in its logbook. Any thread may call `request`; the rest is for the station's."""

    def __init__(self, logbook: Logbook, clock: Clock) -> None:
        self._logbook = logbook
        self._logger = logbook.logger
        self._clock = clock
        self._campaign: Campaign | None = None
        self._names_to_hide = ["law", *LAWS]
        self._failing_id: CheckId | None = None
        self._unconfirmed_stop: Stop | None = None
        self._confirmed_stop: Stop | None = None
        self._link_errors_at_s: dict[str, float] = {}
        self._partial_console_line = ""
        self._console_lines_held_back: deque[str] = deque(maxlen=_CONSOLE_LINES_HELD_BACK)
        # A filter on the logger also covers the errors that the front ends report.
        self._logger.addFilter(self._withhold_exception_messages)
        self._logger.info("groundstation %s has started a station.", __version__)

    def _withhold_exception_messages(self, record: logging.LogRecord) -> bool:
        if record.exc_info and record.exc_info[1] and is_blind(self._campaign):
            record.msg = f"{record.getMessage()}\n{_traceback_without_messages(record.exc_info[1])}"
            record.args = None
            record.exc_info = None
        return True

    def campaign_opened(self, campaign: Campaign, own_law_names: list[str]) -> None:
        """Continue in the campaign's own log."""
        self._campaign = campaign
        self._names_to_hide = ["law", *LAWS, *campaign.plan.laws, *own_law_names]
        self._logbook.write_to(campaign.folder)
        self._logger.info("The campaign is open. Trials so far: %d.", len(campaign.trials))
        if not is_blind(campaign):
            for line in self._console_lines_held_back:
                self._logger.info("Console, earlier: %s", line)
        self._console_lines_held_back.clear()

    def request(self, what: str, is_accepted: bool = True) -> None:
        """Log one of the operator's requests."""
        if is_accepted:
            self._logger.info("Request: %s.", what)
        else:
            self._logger.warning("Request: %s. It is not on offer.", what)

    def step_changed(self, old: Step, new: Step, event: Event) -> None:
        """Log a step of the table."""
        self._logger.info("Step: %s -> %s, on %s.", old, new, event)

    def checks_ran(self, failing: Check | None) -> None:
        """Log the first check that fails, when it is another than before. Stillness shows as a step already."""
        failing_id = failing.id if failing and failing.is_known else None
        if failing and failing_id not in (None, self._failing_id, CheckId.LINK, CheckId.STILLNESS):
            self._logger.warning("%s", _describe_check(failing))
        self._failing_id = failing_id

    def refused(self, event: Event, failing: Check | None) -> None:
        """Log that a request to arm came to nothing."""
        self._logger.warning("Not armed, on %s. %s", event, _describe_check(failing) if failing else "No check fails.")

    def watch_stop(self, latest: Stop | None) -> None:
        """Log a stop's confirmation, once."""
        for stop in (self._unconfirmed_stop, latest):
            if stop and stop is not self._confirmed_stop and stop.confirmed.is_set():
                self._confirmed_stop = stop
                self._logger.info("The drone has confirmed the stop.")
        self._unconfirmed_stop = None if latest is self._confirmed_stop else latest

    def connected(self, identity: Identity) -> None:
        """Log which drone has answered."""
        self._link_errors_at_s.clear()
        self._logger.info("Connected to %s: firmware %s, serial %s.", identity.uri, identity.firmware, identity.serial)
        if identity.module_problem:
            self._logger.warning("%s", identity.module_problem)

    def link_error(self, message: str) -> None:
        """Log an error of the link, unless it is a recent one again."""
        now_s = self._clock.now_s()
        if now_s - self._link_errors_at_s.get(message, -math.inf) >= _REPEAT_LINK_ERROR_S:
            self._link_errors_at_s[message] = now_s
            self._logger.warning("Link: %s", message)

    def disk_error(self, error: OSError) -> None:
        """Log that a trial could not be written."""
        self._logger.error("The trial cannot be written: %s.", error.strerror)

    def trial_opened(self, trial: Trial) -> None:
        """Log that a trial is open."""
        self._logger.info("Trial %d is open, as flight %d.", trial.number, trial.flight_number)

    def trial_saved(self, trial: Trial) -> None:
        """Log how a trial ended."""
        self._logger.info("Trial %d is saved as %s (%s).", trial.number, trial.outcome, trial.reason_code)

    def hop_opened(self, hop: Hop, flight: int) -> None:
        """Log that a hop is open."""
        self._logger.info("Hop %d is open, as flight %d.", hop.number, flight)

    def hop_saved(self, hop: Hop) -> None:
        """Log how a hop ended."""
        self._logger.info("Hop %d is saved (%s).", hop.number, hop.reason_code)

    # The firmware's console.

    def console_text(self, text: str) -> None:
        """Take in a piece of the console, and log the lines that it completes."""
        *lines, self._partial_console_line = (self._partial_console_line + text).split("\n")
        for line in lines:
            self._console_line(line)
        if len(self._partial_console_line) > _LONGEST_CONSOLE_LINE:
            self.end_console_line()

    def end_console_line(self) -> None:
        """Log a line that the drone has not finished, which may be its last words."""
        self._console_line(self._partial_console_line)
        self._partial_console_line = ""

    def _console_line(self, raw_line: str) -> None:
        line = "".join(character for character in raw_line if character.isprintable()).strip()
        if not line:
            return
        is_known_not_blind = self._campaign is not None and not is_blind(self._campaign)
        if is_known_not_blind or self._cannot_reveal_a_condition(line):
            self._logger.info("Console: %s", line)
        elif self._campaign is None:
            self._console_lines_held_back.append(line)  # the campaign that is about to be resumed may be blind

    def _cannot_reveal_a_condition(self, line: str) -> bool:
        """A lab's own law may print anything, and even a masked line would show when that law was flown."""
        if not _STOCK_FIRMWARE_LINE.match(line):
            return False
        for name in self._names_to_hide:
            if re.search(rf"(?<![a-z0-9]){re.escape(name)}s?(?![a-z0-9])", line, re.IGNORECASE):
                return False
        return True
