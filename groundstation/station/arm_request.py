"""The operator's request to arm, which is good for only a few seconds."""

from dataclasses import dataclass

from groundstation.station.preflight import Check

LAPSES_AFTER_S = 5.0
_TOO_SLOW = "The link or the computer was too slow. Move closer, check the Crazyradio, and arm again."
NOT_RESTING = "The drone is not resting level on the ground. Put it down, and stand 5 m away."
MOTORS_DISABLED = "A hop needs the motors, which a dry run disables. Use a preset that enables them."


@dataclass(frozen=True)
class ArmRequest:
    """One press of Arm or of Hop. Its times count from the press, however late the station's thread gets to it."""

    pressed_at_s: float
    countdown_s: float

    @property
    def countdown_ends_at_s(self) -> float:
        """When the last checks may begin. For a hop, it is when the drone must have come to rest."""
        return self.pressed_at_s + self.countdown_s

    @property
    def lapses_at_s(self) -> float:
        """When the request stops being good. From then on, no packet that arms is handed to the driver."""
        return self.countdown_ends_at_s + LAPSES_AFTER_S


def explain_lapse(failing: Check | None) -> str:
    """Return the sentences that say that a request has lapsed and why, given the first check that fails."""
    why = failing.problem if failing and failing.is_known else _TOO_SLOW
    return f"The request to arm lapsed after {LAPSES_AFTER_S:g} s. {why}"
