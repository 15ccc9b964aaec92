"""The operator's request to arm, which is good for only a few seconds."""

from dataclasses import dataclass

from groundstation.station.preflight import Check

LAPSES_AFTER_S = 5.0
_TOO_SLOW = "The link or the computer was too slow. Move closer, check the Crazyradio, and arm again."


@dataclass(frozen=True)
class ArmRequest:
    """One press of Arm. Its times count from the press, however late the station's thread gets to it."""

    pressed_at_s: float
    countdown_s: float

    @property
    def countdown_ends_at_s(self) -> float:
        """When the last checks may begin."""
        return self.pressed_at_s + self.countdown_s

    @property
    def lapses_at_s(self) -> float:
        """When the request stops being good. From then on, no packet that arms is handed to the driver."""
        return self.countdown_ends_at_s + LAPSES_AFTER_S


def explain_lapse(failing: Check | None) -> str:
    """Return the sentences that say that a request has lapsed and why, given the first check that fails."""
    why = failing.problem if failing and failing.is_known else _TOO_SLOW
    return f"The request to arm lapsed after {LAPSES_AFTER_S:g} s. {why}"
