"""Keeps safelink on: the radio mode in which each packet arrives exactly once, however many acknowledgements are lost.

cflib asks for it only in the first ten polls of its radio thread, and a drone forgets it on restarting. So a link
that is opened during a battery swap would run without it. The cure is to restart that thread once the drone answers.
"""

import threading
from typing import Any

NO_SAFELINK = (
    "The radio link has no safelink (loss-free retransmission), so trials may lose samples. "
    "Move closer and connect again. If this lasts, update the drone's nRF51 radio firmware with cfclient."
)
_MOST_ATTEMPTS = 5  # of ten polls each
_UNDECIDED = None  # cflib's thread replaces this with True or False when it has finished asking


class Safelink:
    """The state of safelink on one of cflib's radio drivers."""

    def __init__(self, driver: Any) -> None:
        self._driver = driver
        self._attempts_left = _MOST_ATTEMPTS
        self._is_connecting = True
        self._drone_may_have_restarted = False
        self._closing_lock = threading.Lock()
        self._is_closing = False

    @property
    def is_missing(self) -> bool:
        """Whether the link runs without safelink, and asking again has not helped."""
        return self._driver.needs_resending is True and self._attempts_left == 0

    def note_outage(self) -> None:
        """Take in that the drone has stopped answering. If it is restarting, cflib will not notice."""
        if self._is_connecting:
            self._drone_may_have_restarted = True
            self._attempts_left = _MOST_ATTEMPTS

    def note_connected(self) -> None:
        """Leave safelink alone in later outages, since asking for it again can lose a packet.

        From now on a restart ends the samples, and the station then opens a new link.
        """
        self._is_connecting = False

    def note_answer(self) -> None:
        """Take in that the drone is answering, and ask for safelink again if it may be off."""
        needs_resending = self._driver.needs_resending
        if needs_resending is _UNDECIDED or self._attempts_left == 0:
            return
        if needs_resending or self._drone_may_have_restarted:
            self._drone_may_have_restarted = False
            self._attempts_left -= 1
            self._restart_radio_thread()

    def note_closing(self) -> None:
        """Start no further thread. Call this before closing the driver."""
        with self._closing_lock:
            self._is_closing = True

    def _restart_radio_thread(self) -> None:
        self._driver._thread.stop()  # outside the lock, because a dead dongle holds this up until it is closed
        with self._closing_lock:
            if self._is_closing:
                return
            self._driver.needs_resending = _UNDECIDED
            self._driver.pause()
            self._driver.restart()
