"""What the station shows of itself, and the one sentence that tells the operator what to do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from groundstation.campaign.folder import Campaign
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial
from groundstation.link.drone import Identity
from groundstation.link.telemetry import Health, Supervisor
from groundstation.station.preflight import Check
from groundstation.station.steps import Step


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


def describe(trial: Trial) -> str:
    if trial.outcome == Outcome.RECOVERED:
        return f"recovered in {trial.stabilization_s:.3f} s" + ": the climb guard acted" * trial.climb_guarded
    return f"{trial.outcome.replace('_', ' ')}: {trial.reason}"


@dataclass(frozen=True)
class View:
    step: Step = Step.DISCONNECTED
    checks: tuple[Check, ...] = ()
    identity: Identity | None = None
    health: Health | None = None
    held: Mapping[str, float] = field(default_factory=dict)
    campaign: Campaign | None = None
    last_trial: Trial | None = None
    in_trial: bool = False
    rehearsal: bool = False
    countdown_s: float = 0.0
    notice: str = ""  # why the latest request came to nothing
    attitude_file: Path | None = None

    @property
    def problem(self) -> str:
        return next((check.problem for check in self.checks if check.problem), "")

    @property
    def can_recover(self) -> bool:
        state = self.health.supervisor if self.health else Supervisor(0)
        return state & (Supervisor.CRASHED | Supervisor.TUMBLED | Supervisor.LOCKED) == Supervisor.CRASHED

    def instruction(self, stop: StopState, stale: bool) -> Instruction:
        if stop == StopState.UNCONFIRMED:
            return Instruction("STOP NOT CONFIRMED", f"Keep clear of the drone. {self.problem}", Tone.ALARM)
        if stop == StopState.SENDING:
            return Instruction("Stopping…", "Waiting for the drone to confirm.", Tone.WAIT)
        if self.in_trial and self.step != Step.SAVING and (stale or self.step == Step.RECONNECTING):
            return Instruction(
                "Link lost: do not throw",
                "A waiting drone disarms; a flying one lands by itself.",
                Tone.ALARM,
            )
        if stop == StopState.CONFIRMED:
            return Instruction("Stopped", "The drone confirms that it is disarmed.", Tone.NEUTRAL)
        return self._step_instruction()

    def _step_instruction(self) -> Instruction:
        law = self.campaign.next_law if self.campaign else None
        flying = f"{law}, rehearsal with motors at zero" if self.rehearsal else law
        last = self.last_trial
        result = f"Trial {last.number}, {last.law}: {describe(last)}. " if last else ""
        score = "" if last is None else f"{describe(last).split(':')[0].capitalize()}. "
        return {
            Step.DISCONNECTED: Instruction("Not connected", self.notice or self.problem, Tone.NEUTRAL),
            Step.CONNECTING: Instruction("Connecting…", "", Tone.WAIT),
            Step.RECONNECTING: Instruction("Reconnecting…", self.problem, Tone.WAIT),
            Step.NOT_READY: Instruction(f"{score}Not ready", self.problem, Tone.WAIT),
            Step.HOLD_STILL: Instruction(f"{score}Hold still", f"{result}Hold the drone level and steady.", Tone.WAIT),
            Step.READY: Instruction(f"{score}Ready to arm", self.notice or f"{result}Next: {flying}.", Tone.NEUTRAL),
            Step.COUNTDOWN: Instruction(
                f"Arming in {self.countdown_s + 0.5:.0f}" if self.countdown_s > 0 else "Hold still",
                "Do not throw yet.",
                Tone.WAIT,
            ),
            Step.ARMING: Instruction("Arming…", "Do not throw yet.", Tone.WAIT),
            Step.ARMED: Instruction("THROW", f"Hard up and away, then step back. Flying {flying}.", Tone.GO),
            Step.RECOVERING: Instruction("Recovering", "Keep clear.", Tone.LIVE),
            Step.HOVERING: Instruction("Hovering", "Keep clear.", Tone.LIVE),
            Step.DESCENDING: Instruction("Landing", "Keep clear until the rotors stop.", Tone.LIVE),
            Step.SAVING: Instruction("Saving…", self.notice, Tone.WAIT),
            Step.COMPLETE: Instruction("Campaign complete", f"{result}Export the results.", Tone.NEUTRAL),
        }[self.step]
