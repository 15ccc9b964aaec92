"""The warnings with which one trial's measurements can be flagged."""

from enum import StrEnum


class Flag(StrEnum):
    """A reason to check a trial's time. The values are those of the `doubts` column of trials.csv."""

    GYRO_CLIPPED = "gyro clipped"
    CLIMB_GUARD = "climb guard acted"
    GAP = "gap at the crossing"
    ATTITUDE_JUMP = "attitude jump"
    BEGAN_LEVEL = "began under 15°"
    ROSE_AGAIN = "crossing did not last"
    ONBOARD_MISMATCH = "differs from the onboard time"
    BARO_JUMP = "barometer jump rejected"
    OVERRUN = "control loop overran"

    @property
    def clause(self) -> str:
        """What happened, as a clause of a sentence."""
        return _CLAUSES[self]


_CLAUSES = {
    Flag.GYRO_CLIPPED: "the gyro saturated",
    Flag.CLIMB_GUARD: "the climb guard intervened",
    Flag.GAP: "samples are missing at the 15° crossing",
    Flag.ATTITUDE_JUMP: "the attitude estimate jumped",
    Flag.BEGAN_LEVEL: "the error was below 15° at the start",
    Flag.ROSE_AGAIN: "the error rose above 15° again",
    Flag.ONBOARD_MISMATCH: "the stabilization time differs from the one measured on board",
    Flag.BARO_JUMP: "a jump of the barometer was rejected",
    Flag.OVERRUN: "the control loop overran its 1 ms period",
}
