"""What the station shows of itself, and the one sentence that tells the operator what to do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from groundstation.campaign.conditions import Condition
from groundstation.campaign.folder import Campaign
from groundstation.campaign.plan import HIDDEN
from groundstation.campaign.scoring import REHEARSED, Outcome
from groundstation.campaign.trial import Trial
from groundstation.link.drone import Identity
from groundstation.link.telemetry import Health, Supervisor
from groundstation.station.life import Step
from groundstation.station.preflight import Check, CheckId, first_failing, first_problem


class StopState(Enum):
    NONE = auto()
    SENDING = auto()
    UNCONFIRMED = auto()
    CONFIRMED = auto()


class Tone(Enum):
    NEUTRAL = auto()
    WAIT = auto()
    GO = auto()
    LIVE = auto()
    ALARM = auto()


class Instruction(NamedTuple):
    headline: str
    detail: str
    tone: Tone
    spoken: str = ""  # a word or two, for an operator who is away from the screen


STOPPED = Instruction("Stopped", "The drone confirms that it is disarmed.", Tone.NEUTRAL, "stopped")
_LINK_LOST = Instruction(
    "Link lost: do not throw",
    "A waiting drone disarms; a flying one lands by itself.",
    Tone.ALARM,
    "link lost, do not throw",
)


def time_to_tell_s(recovery: Trial) -> float:
    """One that was passing through level as the rotors started has only its settling time to go by."""
    return recovery.stabilization_s or recovery.settling_s or 0.0


def describe(trial: Trial) -> str:
    if trial.outcome == Outcome.RECOVERED:
        guarded = ": the climb guard acted" * trial.climb_guarded
        if trial.stabilization_s == 0:
            return f"settled in {trial.settling_s:.3f} s: it was passing through level as the rotors started{guarded}"
        late = f": it settled at {trial.settling_s:.3f} s" * (trial.settling_s != trial.stabilization_s)
        return f"recovered in {trial.stabilization_s:.3f} s{late}{guarded}"
    if trial.is_rehearsed_throw and not trial.reclassified:
        return REHEARSED
    return f"{trial.outcome.replace('_', ' ')}: {trial.explanation}"


@dataclass(frozen=True)
class View:
    step: Step = Step.DISCONNECTED
    checks: tuple[Check, ...] = ()
    identity: Identity | None = None
    health: Health | None = None
    held: Mapping[str, float] = field(default_factory=dict)
    calibrated_on: str = ""
    campaign: Campaign | None = None
    rehearsal: bool = False
    flown: Condition | None = None  # the one that the drone is given
    open_trial: Trial | None = None
    last_trial: Trial | None = None
    countdown_s: float = 0.0
    notice: str = ""  # why the latest request came to nothing
    write_error: OSError | None = None  # of the samples now being recorded
    attitude_file: Path | None = None

    @property
    def failing_check(self) -> Check | None:
        """The check that the operator should deal with first, or None if all pass."""
        return first_failing(self.checks)

    @property
    def problem(self) -> str:
        return first_problem(self.checks)

    @property
    def in_trial(self) -> bool:
        return self.step.in_trial

    @property
    def is_blind(self) -> bool:
        return self.campaign is not None and self.campaign.plan.blind

    @property
    def condition(self) -> str | None:
        """The one that the drone was armed with, and else the next."""
        name = self.open_trial.name if self.open_trial else self.campaign.next_condition if self.campaign else None
        return HIDDEN if name and self.is_blind else name

    @property
    def flying(self) -> str:
        return (
            f"{'a hidden law' if self.is_blind else self.condition}, "
            f"{'rehearsal with motors at zero' if self.rehearsal else 'MOTORS LIVE'}"
        )

    @property
    def warning(self) -> str:
        """Of what does not bar a throw, but should be known."""
        if self.write_error:
            return f"The samples cannot be written: {self.write_error.strerror}. Free some space, and do not quit."
        before = self.campaign.trials[-1].serial if self.campaign and self.campaign.trials else ""
        if before and self.identity and self.identity.serial != before and not self.in_trial:
            return "This is another drone than the last trial's, and the report will say so."
        return ""

    @property
    def can_recover(self) -> bool:
        state = self.health.supervisor if self.health else Supervisor(0)
        return state & (Supervisor.CRASHED | Supervisor.TUMBLED | Supervisor.LOCKED) == Supervisor.CRASHED

    def instruction(self, stop: StopState, stale: bool) -> Instruction:
        if stop == StopState.UNCONFIRMED:
            return Instruction(
                "STOP NOT CONFIRMED",
                f"Keep clear of the drone. {self.problem}",
                Tone.ALARM,
                "stop not confirmed, keep clear",
            )
        if stop == StopState.SENDING:
            return Instruction("Stopping…", "Waiting for the drone to confirm.", Tone.WAIT)
        if stale and self.in_trial and self.step not in (Step.LOST_DISCONNECTED, Step.SAVING):
            return _LINK_LOST
        if stop == StopState.CONFIRMED:
            return STOPPED
        usual = self._step_instruction()
        return usual._replace(detail=f"{usual.detail} {self.warning}".strip())

    @property
    def _spoken_problem(self) -> str:
        failing = self.failing_check
        if failing is None or not failing.is_known:
            return ""
        if failing.id == CheckId.SUPERVISOR and self.health:
            if self.can_recover:
                return "it crashed: check it"
            if Supervisor.LOCKED in self.health.supervisor:
                return "locked: switch it off and on"
            if Supervisor.TUMBLED in self.health.supervisor:
                return "hold it level"
        return "swap the battery" if failing.id == CheckId.BATTERY else "not ready"

    def _step_instruction(self) -> Instruction:
        last = self.last_trial
        result = (
            f"Trial {last.number}, {self.campaign.name_of(last)}: {describe(last)}. " if last and self.campaign else ""
        )
        ready = "ready, rehearsal" if self.rehearsal else "ready, motors live"
        if self.notice:
            result, ready = f"{self.notice} ", "not armed"
        arming = Instruction("Arming…", "Do not throw yet.", Tone.WAIT, "wait")
        steady = Instruction("Hold still", "Do not throw yet.", Tone.WAIT, "hold still")
        counting = steady._replace(headline=f"Arming in {self.countdown_s + 0.5:.0f}", spoken="counting down")
        stopping = Instruction("Stopping…", "Keep clear.", Tone.WAIT)
        saving = Instruction("Saving…", self.notice, Tone.WAIT)
        return {
            Step.DISCONNECTED: Instruction("Not connected", self.problem, Tone.NEUTRAL),
            Step.CONNECTING: Instruction("Connecting…", "", Tone.WAIT),
            Step.RECONNECTING: Instruction("Reconnecting…", self.problem, Tone.WAIT, "no link"),
            Step.STOP_PENDING: stopping,
            Step.NOT_READY: Instruction("Not ready", self.problem, Tone.WAIT, self._spoken_problem),
            Step.HOLD_STILL: Instruction("Hold still", f"{result}Hold the drone level and steady.", Tone.WAIT, ready),
            Step.READY: Instruction("Ready to arm", f"{result}Next: {self.flying}.", Tone.NEUTRAL, ready),
            Step.COMPLETE: Instruction(
                "Campaign complete", f"{result}Export the results.", Tone.NEUTRAL, "campaign complete"
            ),
            Step.COUNTDOWN: counting if self.countdown_s > 0 else steady,
            Step.CHECKING: steady,
            Step.ARMING: arming,
            Step.CONFIRMING: arming,
            Step.CONFIRMED: arming,
            Step.ARMED: Instruction(
                "THROW", f"Hard up and away, then step back. Flying {self.flying}.", Tone.GO, "throw"
            ),
            Step.DISARMING: Instruction(
                "Do not throw", "The drone is disarming. Hold it still.", Tone.ALARM, "do not throw"
            ),
            Step.RECOVERING: Instruction("Recovering", "Keep clear.", Tone.LIVE),
            Step.HOVERING: Instruction("Hovering", "Keep clear.", Tone.LIVE),
            Step.DESCENDING: Instruction("Landing", "Keep clear until the rotors stop.", Tone.LIVE),
            Step.STOPPING: stopping,
            Step.LOST: _LINK_LOST,
            Step.LOST_STOP_PENDING: _LINK_LOST,
            Step.LOST_DISCONNECTED: Instruction(
                "Not connected",
                "A trial is still open. Leave the drone on and connect again, and its record is fetched.",
                Tone.WAIT,
            ),
            Step.FETCHING: saving,
            Step.SAVING: saving,
        }[self.step]
