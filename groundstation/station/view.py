"""What the station shows of itself, and the one sentence that tells the operator what to do."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from groundstation.campaign.conditions import Condition
from groundstation.campaign.folder import Campaign
from groundstation.campaign.scoring import Outcome
from groundstation.campaign.trial import Trial
from groundstation.link.drone import Identity
from groundstation.link.telemetry import Health, Supervisor
from groundstation.station.hop_recording import FlownHop
from groundstation.station.life import Step
from groundstation.station.preflight import DELAY_ADVICE, Check, CheckId, first_failing, first_problem
from groundstation.station.sensor_faults import SENSOR_ADVICE, SensorAdvice


class StopState(Enum):
    """How far the latest stop has come."""

    NONE = auto()
    SENDING = auto()
    UNCONFIRMED = auto()
    CONFIRMED = auto()


class Tone(Enum):
    """The kind of an instruction, which sets its colour and its urgency."""

    NEUTRAL = auto()
    WAIT = auto()
    GO = auto()
    LIVE = auto()
    ALARM = auto()


class Instruction(NamedTuple):
    """What the operator is told."""

    headline: str
    detail: str
    tone: Tone
    spoken: str = ""  # a word or two, for an operator who is away from the screen


STOPPED = Instruction("Stopped", "The drone confirms that it is disarmed.", Tone.NEUTRAL, "stopped")
_SENDING_STOP = Instruction("Stopping…", "Waiting for the drone to confirm.", Tone.WAIT)
_STOPPING = Instruction("Stopping…", "Keep clear.", Tone.WAIT)
_HOLD_STILL = Instruction("Hold still", "Do not throw yet.", Tone.WAIT, "hold still")
_ARMING = Instruction("Arming…", "Do not throw yet.", Tone.WAIT, "wait")
_LINK_LOST = Instruction(
    "Link lost: do not throw",
    "A waiting drone disarms; a flying one lands by itself.",
    Tone.ALARM,
    "link lost, do not throw",
)
_DELAYED = Instruction(
    "Telemetry delayed: do not throw",
    f"The drone's present state is unknown. {DELAY_ADVICE}",
    Tone.ALARM,
    "telemetry delayed, do not throw",
)
_ANY_KEY_CANCELS = "The drone will start its rotors on the ground. Stay 5 m away. Any key cancels the hop."
_STAND_CLEAR = Instruction("Stand clear", _ANY_KEY_CANCELS, Tone.WAIT, "stand clear")
# A hop shares these states with a throw, but nobody may be told to hold the drone.
_HOP_OUT_OF_TOUCH = Instruction(
    "Link lost or slow: keep clear",
    "A drone on the ground cancels its hop, and a flying one lands by itself.",
    Tone.ALARM,
    "link lost, keep clear",
)
# The instructions that depend on nothing but the step.
_FIXED_INSTRUCTIONS = {
    Step.CONNECTING: Instruction("Connecting…", "", Tone.WAIT),
    Step.STOP_PENDING: _STOPPING,
    Step.CHECKING: _HOLD_STILL,
    Step.HOP_CHECKING: _STAND_CLEAR,
    Step.HOP_ARMING: _STAND_CLEAR,
    Step.HOPPING: Instruction("Hopping", "Keep clear.", Tone.LIVE),
    Step.ARMING: _ARMING,
    Step.CONFIRMING: _ARMING,
    Step.CONFIRMED: _ARMING,
    Step.DISARMING: Instruction("Do not throw", "The drone is disarming. Hold it still.", Tone.ALARM, "do not throw"),
    Step.RECOVERING: Instruction("Recovering", "Keep clear.", Tone.LIVE),
    Step.HOVERING: Instruction("Hovering", "Keep clear.", Tone.LIVE),
    Step.DESCENDING: Instruction("Landing", "Keep clear until the rotors stop.", Tone.LIVE),
    Step.STOPPING: _STOPPING,
    Step.LOST: _LINK_LOST,
    Step.LOST_STOP_PENDING: _LINK_LOST,
    Step.LOST_DISCONNECTED: Instruction(
        "Not connected",
        "A trial is still open. Leave the drone on and connect again, and its record is fetched.",
        Tone.WAIT,
    ),
}


def is_blind(campaign: Campaign | None) -> bool:
    """Return whether there is a campaign whose conditions must be kept from the operator."""
    return campaign is not None and campaign.plan.blind


def time_to_tell_s(recovery: Trial) -> float:
    """Return a recovery's time. One that was passing through level as the rotors started has only a settling time."""
    return recovery.stabilization_s or recovery.settling_s or 0.0


def _describe_recovery(trial: Trial) -> str:
    if trial.stabilization_s == 0:
        text = f"settled in {trial.settling_s:.3f} s: it was passing through level as the rotors started"
    else:
        text = f"recovered in {trial.stabilization_s:.3f} s"
        if trial.settling_s != trial.stabilization_s:
            text += f": it settled at {trial.settling_s:.3f} s"
    if trial.climb_guarded:
        text += ": the climb guard acted"
    if trial.baro_jumped:
        text += ": a jump of the barometer was rejected"
    return text


def _describe_outcome(trial: Trial) -> str:
    if trial.outcome == Outcome.RECOVERED:
        return _describe_recovery(trial)
    if trial.is_rehearsed_throw and not trial.reclassified:
        return trial.reason
    return f"{trial.outcome.replace('_', ' ')}: {trial.explanation}"


def describe(trial: Trial) -> str:
    """Return a trial's outcome, with its time or its reason and any overrun, as the end of a sentence."""
    text = _describe_outcome(trial)
    if trial.has_overrun:
        text += "; the control loop overran"
        if trial.longest_step_s is not None and trial.missed_steps is not None:
            text += f" (longest step: {1000 * trial.longest_step_s:.2f} ms; missed steps: {trial.missed_steps})"
    return text


@dataclass(frozen=True)
class View:
    """A snapshot of the station, which any thread may read."""

    step: Step = Step.DISCONNECTED
    checks: tuple[Check, ...] = ()
    identity: Identity | None = None
    health: Health | None = None
    held: Mapping[str, float] = field(default_factory=dict)  # the settings that were read back from the drone
    calibrated_on: str = ""
    campaign: Campaign | None = None
    rehearsal: bool = False
    flown: Condition | None = None  # the condition that the drone is given; None in a blind campaign
    open_trial: Trial | None = None
    last_trial: Trial | None = None
    is_hop_open: bool = False
    is_resting: bool = False  # level on something solid, when the drone was last asked
    last_hop: FlownHop | None = None
    countdown_s: float = 0.0  # until arming, or until a hop's rotors start
    notice: str = ""  # why the latest request came to nothing
    link_warning: str = ""
    write_error: OSError | None = None  # of the samples that are being recorded
    attitude_file: Path | None = None

    @property
    def failing_check(self) -> Check | None:
        """The check that the operator should deal with first, or None if all pass."""
        return first_failing(self.checks)

    @property
    def problem(self) -> str:
        """The problem that the operator should deal with first, or an empty string."""
        return first_problem(self.checks)

    @property
    def sensor_advice(self) -> SensorAdvice | None:
        """The sensor fault that the operator should deal with first, or None if no sensor is the first problem."""
        failing = self.failing_check
        if failing is None or failing.id != CheckId.SENSORS or self.health is None:
            return None
        return SENSOR_ADVICE.get(self.health.sensor_fault)

    @property
    def in_trial(self) -> bool:
        """Whether a trial or a hop is open."""
        return self.step.in_trial

    @property
    def is_blind(self) -> bool:
        """Whether the campaign's conditions must be kept from the operator."""
        return is_blind(self.campaign)

    @property
    def condition(self) -> str | None:
        """The name to show for the condition that the drone was armed with, or else for the next."""
        if self.campaign is None:
            return self.open_trial.name if self.open_trial else None
        name = self.open_trial.name if self.open_trial else self.campaign.next_condition
        if name is None:
            return None
        return self.campaign.shown_name(name)

    @property
    def flying(self) -> str:
        """What the drone flies, and whether its motors will turn."""
        law = "a hidden law" if self.is_blind else self.condition
        motors = "rehearsal with motors at zero" if self.rehearsal else "MOTORS LIVE"
        return f"{law}, {motors}"

    @property
    def warning(self) -> str:
        """Something that does not bar a throw but should be known, or an empty string."""
        if self.write_error:
            return f"The samples cannot be written: {self.write_error.strerror}. Free some space, and do not quit."
        if self.in_trial:
            return ""
        if self._is_another_drone:
            another_drone = "This is another drone than the last trial's, and the report will say so."
            return f"{another_drone} {self.link_warning}".strip()
        return self.link_warning

    @property
    def _is_another_drone(self) -> bool:
        if self.identity is None or self.campaign is None or not self.campaign.trials:
            return False
        last_serial = self.campaign.trials[-1].serial
        return last_serial not in ("", self.identity.serial)

    @property
    def can_recover(self) -> bool:
        """Whether the firmware has noted a crash, and would forget it if asked."""
        if self.health is None:
            return False
        state = self.health.supervisor
        return Supervisor.CRASHED in state and Supervisor.TUMBLED not in state and Supervisor.LOCKED not in state

    def instruction(self, stop: StopState, stale: bool, delayed: bool = False) -> Instruction:
        """Return what the operator should be told, given the latest stop and whether samples have ceased or lag."""
        if stop == StopState.UNCONFIRMED:
            detail = f"Keep clear of the drone. {self.problem}"
            return Instruction("STOP NOT CONFIRMED", detail, Tone.ALARM, "stop not confirmed, keep clear")
        if stop == StopState.SENDING:
            return _SENDING_STOP
        needs_telemetry = self.in_trial and self.step not in (Step.LOST_DISCONNECTED, Step.SAVING)
        if stale and needs_telemetry:
            return _HOP_OUT_OF_TOUCH if self.is_hop_open else _LINK_LOST
        if stop == StopState.CONFIRMED:
            return STOPPED
        if delayed and needs_telemetry:
            return _HOP_OUT_OF_TOUCH if self.is_hop_open else _DELAYED
        usual = self._step_instruction()
        return usual._replace(detail=f"{usual.detail} {self.warning}".strip())

    def _step_instruction(self) -> Instruction:
        match self.step:
            case Step.DISCONNECTED:
                return Instruction("Not connected", self.problem, Tone.NEUTRAL)
            case Step.RECONNECTING:
                return Instruction("Reconnecting…", self.problem, Tone.WAIT, "no link")
            case Step.NOT_READY:
                if advice := self.sensor_advice:
                    return Instruction(f"Not ready: {advice.sensor}", self._why_not_ready(), Tone.WAIT, advice.spoken)
                return Instruction("Not ready", self._why_not_ready(), Tone.WAIT, self._spoken_problem())
            case Step.HOLD_STILL:
                detail = f"{self._latest_news()}Hold the drone level and steady."
                return Instruction("Hold still", detail, Tone.WAIT, self._spoken_readiness())
            case Step.READY:
                detail = f"{self._latest_news()}Next: {self.flying}."
                return Instruction("Ready to arm", detail, Tone.NEUTRAL, self._spoken_readiness())
            case Step.COMPLETE:
                detail = f"{self._latest_news()}Export the results."
                return Instruction("Campaign complete", detail, Tone.NEUTRAL, "campaign complete")
            case Step.COUNTDOWN:
                if self.countdown_s <= 0:
                    return _HOLD_STILL
                return _HOLD_STILL._replace(headline=f"Arming in {self.countdown_s + 0.5:.0f}", spoken="counting down")
            case Step.HOP_COUNTDOWN:
                # Each second is another alarm, and so is spoken or sounded at once.
                seconds = max(math.ceil(self.countdown_s), 1)
                return Instruction(f"Take-off in {seconds}", _ANY_KEY_CANCELS, Tone.ALARM, f"take-off, {seconds}")
            case Step.DISARMING | Step.LOST | Step.LOST_STOP_PENDING if self.is_hop_open:
                return _HOP_OUT_OF_TOUCH
            case Step.ARMED:
                detail = f"Hard up and away, then step back. Flying {self.flying}."
                return Instruction("THROW", detail, Tone.GO, "throw")
            case Step.FETCHING | Step.SAVING:
                return Instruction("Saving…", self.notice, Tone.WAIT)
            case _:
                return _FIXED_INSTRUCTIONS[self.step]

    def _why_not_ready(self) -> str:
        """Return the first failing check's problem, and what became of the latest request."""
        if self.problem in self.notice:
            return self.notice  # It would otherwise be said twice.
        return f"{self.problem} {self.notice}".strip()

    def _latest_news(self) -> str:
        """Return the notice, or else the last trial's result, ready to have another sentence appended."""
        if self.notice:
            return f"{self.notice} "
        if self.last_trial and self.campaign:
            trial = self.last_trial
            return f"Trial {trial.number}, {self.campaign.shown_trial_name(trial)}: {describe(trial)}. "
        return ""

    def _spoken_readiness(self) -> str:
        if self.notice:
            return "not armed"
        if self.rehearsal:
            return "ready, rehearsal"
        return "ready, motors live"

    def _spoken_problem(self) -> str:
        failing = self.failing_check
        if failing is None or not failing.is_known:
            return ""
        if failing.id == CheckId.BATTERY:
            return "swap the battery"
        if failing.id == CheckId.SUPERVISOR and self.health:
            if self.can_recover:
                return "it crashed: check it"
            if Supervisor.LOCKED in self.health.supervisor:
                return "locked: switch it off and on"
            if Supervisor.TUMBLED in self.health.supervisor:
                return "hold it level"
        return "not ready"
