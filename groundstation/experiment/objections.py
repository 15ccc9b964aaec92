"""Every reason not to arm, each with an identifier. This module has no threads, clock or I/O.

The station's pre-flight checks are about the drone, and keep their own identifiers. The other reasons are about what
the operator means to fly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import NamedTuple

from groundstation.errors import InputError
from groundstation.experiment.request import RunRequest, is_same_folder
from groundstation.experiment.thrust_limit import unused_thrust_warning
from groundstation.link.drone import Identity
from groundstation.station.arm_request import MOTORS_DISABLED, NOT_RESTING
from groundstation.station.life import Event, Step
from groundstation.station.preflight import CheckId
from groundstation.station.view import Instruction, Tone, View
from groundstation.studies.forecast import Forecast

_LOOK_AT_THE_LAPTOP = "not ready: see the laptop"
_FORM_CURE = "Upload the changes, or discard them."


class ObjectionId(StrEnum):
    """The reasons not to arm, other than the pre-flight checks."""

    CAMPAIGN_COMPLETE = auto()
    STATION_BUSY = auto()
    CHECKS_PENDING = auto()
    JOB_RUNNING = auto()
    TEACHING_REMOTE = auto()
    JUST_STALLED = auto()
    NOTHING_UPLOADED = auto()
    UPLOAD_NOT_TAKEN = auto()
    FORM_INVALID = auto()
    FORM_DIFFERS = auto()
    FORECAST_PENDING = auto()
    LAW_REFUSED = auto()
    UNSAFE_GAINS = auto()
    UNUSED_THRUST = auto()
    UNTESTED_FIRMWARE = auto()
    MOTORS_DISABLED = auto()
    NOT_RESTING = auto()


class Objection(NamedTuple):
    """One reason not to arm: its identifier, and what the operator is told."""

    id: ObjectionId | CheckId
    headline: str
    detail: str = ""
    spoken: str = _LOOK_AT_THE_LAPTOP

    @property
    def instruction(self) -> Instruction:
        """The objection as the banner shows it."""
        return Instruction(self.headline, self.detail, Tone.WAIT, self.spoken)


TEACHING_REMOTE = Objection(
    ObjectionId.TEACHING_REMOTE,
    "Teaching the remote",
    "Follow the steps under Set up. Nothing is armed meanwhile.",
    spoken="",
)


@dataclass(frozen=True)
class Situation:
    """All that decides whether the drone may be armed."""

    view: View
    uploaded: RunRequest | None
    form: RunRequest | InputError | None  # The error is why the form cannot be read. A script has no form.
    forecast: Forecast | None  # It is None until the uploaded gains have been simulated.
    accepted_risks: frozenset[ObjectionId | CheckId]
    running_job: str  # Such as "Tuning". It is empty if no job has the drone or the processor.
    is_teaching_remote: bool
    has_just_stalled: bool
    firmware_problem: str | None  # Why the drone's firmware release may not be flown yet.


def find_objections(situation: Situation) -> list[Objection]:
    """Return every reason not to arm, in the order in which the operator should deal with them."""
    return [*_station_objections(situation.view), *operator_objections(situation)]


def operator_objections(situation: Situation) -> Iterator[Objection]:
    """Yield the reasons not to arm that hold even for a drone that passes all its checks."""
    yield from _set_up_objections(situation)
    if situation.uploaded is None:
        return
    yield from _forecast_objections(situation)
    for risk in find_risks(situation.uploaded, situation.forecast, situation.view.identity):
        if risk.id not in situation.accepted_risks:
            yield risk


def find_hop_objections(situation: Situation) -> list[Objection]:
    """Return every reason not to hop, in the order in which the operator should deal with them."""
    view = situation.view
    objections = [*_station_objections(view), *operator_hop_objections(situation)]
    is_real = view.identity is not None and not view.identity.simulated  # A virtual drone is put down on request.
    if is_real and view.step.allows(Event.HOP) and not view.is_resting:
        objections.append(Objection(ObjectionId.NOT_RESTING, "The drone is not at rest.", NOT_RESTING))
    return objections


def operator_hop_objections(situation: Situation) -> Iterator[Objection]:
    """Yield the reasons not to hop that are not about the drone. No law flies a hop, so the forecast is not one."""
    yield from _set_up_objections(situation)
    if situation.uploaded and situation.uploaded.is_rehearsal:
        yield Objection(ObjectionId.MOTORS_DISABLED, "The motors are disabled.", MOTORS_DISABLED)


def _set_up_objections(situation: Situation) -> Iterator[Objection]:
    if situation.running_job:
        yield Objection(
            ObjectionId.JOB_RUNNING,
            f"{situation.running_job}…",
            "To arm, wait for it or cancel it where you started it.",
        )
    if situation.is_teaching_remote:
        yield TEACHING_REMOTE
    if situation.has_just_stalled:
        yield Objection(ObjectionId.JUST_STALLED, "The window was frozen", "Any press of Arm meanwhile was ignored.")
    if situation.firmware_problem:
        yield Objection(ObjectionId.UNTESTED_FIRMWARE, "Untested firmware release", situation.firmware_problem)
    if situation.uploaded is None:
        yield Objection(ObjectionId.NOTHING_UPLOADED, "No campaign", "Upload one under Set up.")
        return
    flown = situation.view.campaign
    if flown is None or not is_same_folder(flown.folder, situation.uploaded.folder):
        yield Objection(ObjectionId.UPLOAD_NOT_TAKEN, "Uploading…", "The station has not taken the campaign yet.")
    yield from _form_objections(situation.form, situation.uploaded)


def find_risks(request: RunRequest | None, forecast: Forecast | None, drone: Identity | None) -> list[Objection]:
    """Return the objections that the operator may overrule, for this drone, which need not be the campaign's first."""
    if request is None or request.preset is None or forecast is None or forecast.refusal:
        return []
    risks = []
    if forecast.must_ask(drone.simulation if drone else ""):
        risks.append(Objection(ObjectionId.UNSAFE_GAINS, "Unsafe gains: fly them anyway?", forecast.warning))
    if warning := unused_thrust_warning(request.preset, request.plan.laws, drone):
        risks.append(Objection(ObjectionId.UNUSED_THRUST, "Thrust limit too low: fly anyway?", warning))
    return risks


def _station_objections(view: View) -> Iterator[Objection]:
    if view.step.allows(Event.ARM):
        return
    if view.step == Step.COMPLETE:
        yield Objection(ObjectionId.CAMPAIGN_COMPLETE, "The campaign is complete.")
    elif view.step == Step.CONNECTING:
        yield Objection(ObjectionId.STATION_BUSY, "Wait for the link.")
    elif not view.step.allows(Event.CONFIGURE):
        yield Objection(ObjectionId.STATION_BUSY, "A trial is under way.")
    elif view.failing_check is None:
        yield Objection(ObjectionId.CHECKS_PENDING, "Wait for the checks.")
    else:
        for check in view.checks:
            if check.problem:
                yield Objection(check.id, f"A pre-flight check has not passed: {check.name}.", check.problem)


def _form_objections(form: RunRequest | InputError | None, uploaded: RunRequest) -> Iterator[Objection]:
    if form is None:
        return
    if isinstance(form, InputError):
        yield Objection(ObjectionId.FORM_INVALID, "Set up has an error", f"{form} Correct it, or discard the changes.")
    elif difference := _first_difference(form, uploaded):
        yield Objection(ObjectionId.FORM_DIFFERS, "Set up is not uploaded", f"{difference} {_FORM_CURE}")


def _first_difference(form: RunRequest, uploaded: RunRequest) -> str | None:
    """Describe how the form differs from the uploaded campaign, or return None if both would fly the same."""
    assert form.preset and uploaded.preset, "A form shows a preset, and so does an uploaded request."
    if form.is_rehearsal and not uploaded.is_rehearsal:
        return "Set up shows a rehearsal, but in the uploaded campaign the MOTORS ARE ENABLED."
    if not is_same_folder(form.folder, uploaded.folder):
        return "Set up shows a different folder from that of the uploaded campaign."
    if form.plan != uploaded.plan:
        return "Set up shows different controllers, or a different plan, from those that were uploaded."
    for name, value in form.preset.settings.items():
        if value != uploaded.preset.settings[name]:
            return f"The parameter {name} differs from the value that was uploaded."
    if form.preset.conditions != uploaded.preset.conditions:
        return "The conditions differ from those that were uploaded."
    return None


def _forecast_objections(situation: Situation) -> Iterator[Objection]:
    forecast = situation.forecast
    if forecast is None:
        yield Objection(
            ObjectionId.FORECAST_PENDING, "Checking the gains…", "They are being flown in simulation first.", spoken=""
        )
    elif forecast.refusal:
        first_line = forecast.refusal.splitlines()[0]  # The rest is a compiler's output, which Set up shows.
        yield Objection(ObjectionId.LAW_REFUSED, "This law cannot be flown", first_line)
