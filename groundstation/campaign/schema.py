"""Every field that is stored in campaign.yaml, trial.yaml, hop.yaml and review.yaml, with its meaning and bounds.

To store another field, add it to its record here with a default. It is then read, checked and written, and it is an
attribute of `Plan` or `Trial`. The bounds catch a damaged or mistyped file, so they are wider than any true value.
A file may have keys that no record declares: they are ignored, and kept when the file is written again.

A change that an earlier release would misread needs a new `FORMAT_VERSION`, and a step in `migration.py`.
"""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum, auto
from typing import Annotated

from pydantic import Field

from groundstation.campaign.field_types import (
    Boolean,
    Count,
    FreeText,
    Integer,
    Number,
    NumberOrText,
    ReasonText,
    Seconds,
    Switch,
    Text,
    or_else,
)
from groundstation.campaign.scoring import STATION_QUIT, EndingCode, Outcome
from groundstation.onboard.wire import SEQ_MODULUS

FORMAT_VERSION = 2
READABLE_FORMATS = (1, 2)

ORDERS = ("shuffled", "back-to-back")
MAX_TRIALS_PER_LAW = 10_000
MIN_DIFFERENCE_S = 0.001
MAX_DIFFERENCE_S = 2.0


def now_text() -> str:
    """Return the present time as it is stored: ISO 8601, to the second, with the local offset from UTC."""
    return datetime.now().astimezone().isoformat(timespec="seconds")


# campaign.yaml


class Metric(StrEnum):
    """A measure of how quickly a throw recovered, in seconds. The values are stored, so they never change."""

    STABILIZATION = "stabilization"
    SETTLING = "settling"
    SATURATED_IAE = "saturated-iae"

    @property
    def noun(self) -> str:
        """The metric's name as it stands within a sentence."""
        if self is Metric.SATURATED_IAE:
            return "saturated IAE"
        return f"{self.value} time"


@dataclass(frozen=True)
class PlanRecord:
    """What is to be flown, in what order, and to answer what question."""

    laws: Annotated[tuple[Text, ...], Field(min_length=1)]
    """The names of the conditions."""

    trials_per_law: Annotated[Integer, Field(ge=1, le=MAX_TRIALS_PER_LAW)] = 25
    """How many trials of each condition are to count. The upper bound is far more than anyone could throw."""

    order: Annotated[str, Field(pattern=f"^({'|'.join(ORDERS)})$")] = "shuffled"
    """Whether the conditions are flown in shuffled blocks, or one after another."""

    seed: Integer = 0
    """The seed of the shuffled order."""

    primary: tuple[Text, ...] = ()
    """The two conditions whose comparison matters most, or none."""

    difference_s: Annotated[Number, Field(ge=MIN_DIFFERENCE_S, le=MAX_DIFFERENCE_S)] | None = None
    """The smallest difference of interest. The bounds catch a value that was given in milliseconds."""

    blind: Switch = False
    """Whether the thrower is kept from knowing which condition flies next."""

    metric: Metric = Metric.STABILIZATION
    """The primary metric, on which the verdicts are reached."""


class ChangeCode(StrEnum):
    """What kind of change was made to a campaign. The values are stored, so they never change."""

    PLAN = auto()  # any field of the plan but `blind`
    BLINDED = auto()
    UNBLINDED = auto()
    SETTING = auto()  # a shared setting, other than `rehearsal`
    WENT_LIVE = auto()  # a rehearsal's motors were enabled
    BECAME_REHEARSAL = auto()
    CONDITION = auto()  # a condition was added, removed or redefined
    OTHER = auto()  # something that is in neither the plan nor the preset, such as the simulated vehicle


@dataclass(frozen=True)
class ChangeRecord:
    """One thing that was changed. `from` and `to` are for people to read, and `code` is for decisions."""

    was: Annotated[Text, Field(alias="from")]
    became: Annotated[Text, Field(alias="to")]
    code: Annotated[ChangeCode, or_else(ChangeCode.OTHER)] | None = None


@dataclass(frozen=True)
class AmendmentRecord:
    """One entry of a campaign's history."""

    at: Text
    """When the campaign was changed, as `now_text` gives it. It is empty if that was done by hand."""

    after_trial: Count
    """The number of the last trial before the change, or 0 if there was none."""

    changed: dict[Text, ChangeRecord]
    """The changes, by the name of what was changed."""


@dataclass(frozen=True)
class CampaignRecord:
    """The fields of campaign.yaml that stand beside those of the plan."""

    simulated: Boolean
    """Whether the trials are of a simulated drone. A campaign never holds both kinds."""

    created_at: Text
    """When the campaign was created, as `now_text` gives it."""

    history: tuple[AmendmentRecord, ...] = ()
    """Each time that the campaign was changed, oldest first."""


# trial.yaml


@dataclass(frozen=True)
class TrialRecord:
    """What the station recorded of one trial. None stands for what did not happen, or was not measured."""

    number: Count
    """The trial's place in the campaign, from 1. It is also the name of its folder."""

    law: Annotated[Text, Field(min_length=1)]
    """The name of the law, or of its file for a lab's own law."""

    simulated: Boolean
    """Whether the drone was simulated."""

    vehicle: Text
    """The simulated vehicle and wind, or for a real drone the preset's vehicle."""

    # A trial is first saved on arming, so these defaults say what became of one whose station died.
    # While it is open, any takeover or sensor fault that the drone reports becomes its reason.
    outcome: Outcome = Outcome.INTERRUPTED
    """What became of the trial."""

    reason: Text = STATION_QUIT.reason
    """Why it has that outcome, for people to read."""

    reason_code: Annotated[EndingCode, or_else(EndingCode.UNKNOWN)] = STATION_QUIT.code
    """Why it has that outcome, for decisions. For a recovery, this is what cut the descent short, if anything did."""

    finished: Boolean = False
    """Whether the trial is closed. From then on its own files are never written again."""

    flight_number: Annotated[Count, Field(lt=SEQ_MODULUS)] = 0
    """The number under which the drone keeps the trial's record, or 0 if it is unknown. The drone's has 16 bits."""

    stabilization_s: Seconds | None = None
    """For a recovery, the time from the rotors' start to the first Θ_e under 15°."""

    settling_s: Seconds | None = None
    """For a recovery, the time from the rotors' start until Θ_e stays under 15°."""

    onboard_stabilization_s: Seconds | None = None
    """The stabilization time as the drone itself measured it."""

    theta0_deg: Annotated[Number, Field(ge=0, le=360.001)] | None = None
    """Θ_e at the rotors' start. It is at most a full turn, and the bound allows for rounding."""

    omega0_rad_s: Annotated[Number, Field(ge=0, le=600)] | None = None
    """The rate of turn at the rotors' start.

    The gyro saturates at about 60 rad/s over its three axes. The bound is ten times that, because an imported log's
    rate is estimated from its attitudes.
    """

    samples_lost: Count = 0
    """How many samples are missing, after those that could be fetched from the drone's record."""

    samples_fetched: Count = 0
    """How many samples the link missed and the drone's record supplied."""

    armed_at: Text = ""
    """When the drone was armed, as `now_text` gives it."""

    battery_v: Annotated[Number, Field(ge=0, le=10)] | None = None
    """The battery's voltage on arming. Its one cell gives at most 4.2 V, and the bound would allow for two."""

    uri: Text = ""
    """The address at which the drone answered."""

    serial: Text = ""
    """The drone's serial number."""

    firmware: Text = ""
    """The version of the drone's firmware."""

    untested_firmware_accepted: Boolean = False
    """Whether the operator chose, after a bench check, to fly a later release than the module was tested in."""

    station: Text = ""
    """The version of groundstation that recorded the trial."""

    module_version: Count = 1
    """The version of the onboard module. Trials that were flown with the first do not store it."""

    thrust_limit_n: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The thrust limit of one motor. The bound is four times the most that `maxThrust` accepts."""

    motor_strength: Annotated[Number, Field(ge=0, le=66)] | None = None
    """True thrust over expected thrust, as the drone measured it. It sends thousandths in 16 bits, so up to 65.535."""

    climb_guarded: Boolean = False
    """Whether the climb guard acted during the trial."""

    baro_jumped: Boolean = False
    """Whether the drone rejected a jump of its barometer during the trial."""

    longest_step_s: Annotated[Number, Field(ge=0, le=4295)] | None = None
    """The longest step of the flight core from the release on. The drone sends microseconds in 32 bits."""

    missed_steps: Count | None = None
    """How many of the 1 kHz steps the drone missed from the release on."""

    calibration: dict[Text, Number] = field(default_factory=dict)
    """The drone's calibration parameters. It is empty if the drone had none."""

    imported_from: Text = ""
    """For an imported log, its file's name and checksum."""

    assumptions: list[FreeText] = field(default_factory=list)
    """The assumptions that were made in reading that log."""

    settings: dict[Text, NumberOrText] = field(default_factory=dict)
    """The shared settings that the drone held, with each choice by its name. The units are in tumble_tables.def."""

    condition: Text = ""
    """The name of the condition. It is empty for a bare law."""

    shape: Text = ""
    """The formula, if the law is a shape."""

    law_source: Text = ""
    """The checksum of a lab's own law, which is also the name of its folder under laws/."""

    law_settings: dict[Text, Number] = field(default_factory=dict)
    """The law's own settings, in the units that its source declares."""

    settings_checksum: Text = ""
    """The drone's checksum of what it latched. It is empty unless that matched the settings above."""

    question: dict[Text, Text] = field(default_factory=dict)
    """The fields of the plan that decide the verdict, as they were on arming. A later edit is noticed by them."""


# hop.yaml


@dataclass(frozen=True)
class HopRecord:
    """What the station recorded of one hop. A field with the name of a trial's has the same meaning and bounds."""

    number: Count
    simulated: Boolean
    vehicle: Text

    mass_kg: Annotated[Number, Field(gt=0, le=1)]
    """The preset's mass."""

    thrust_limit_n: Annotated[Number, Field(gt=0, le=1)]
    armed_at: Text = ""
    battery_v: Annotated[Number, Field(ge=0, le=10)] | None = None
    serial: Text = ""
    firmware: Text = ""
    untested_firmware_accepted: Boolean = False
    station: Text = ""
    module_version: Count = 0
    calibration: dict[Text, Number] = field(default_factory=dict)

    # A hop is first saved on arming, so these defaults say what became of one whose station died.
    reason: Text = STATION_QUIT.reason
    """What cut the hop short, for people to read. It is empty if nothing did."""

    reason_code: Annotated[EndingCode, or_else(EndingCode.UNKNOWN)] = STATION_QUIT.code
    """What cut the hop short, for decisions."""

    finding: Text = ""
    """What the hop has shown, as a value of `HopFinding`. It is empty until the hop has been judged."""

    explanation: Text = ""
    """The finding and its remedy, for people to read."""

    motors: list[Annotated[Count, Field(ge=1, le=4)]] = field(default_factory=list)
    """The motors at fault, numbered as on the drone."""

    motor_strength: Annotated[Number, Field(ge=0, le=66)] | None = None

    tilt_trim: Number | None = None
    """The steady roll and pitch torque, as a fraction of the thrust times its lever."""

    yaw_trim: Number | None = None
    """The steady yaw torque, as a fraction of the thrust times its lever."""

    vibration_g: Number | None = None
    """The RMS of the accelerometer's quick part during the doublets."""


# review.yaml


@dataclass(frozen=True)
class Reclassification:
    """One time that the operator gave a trial another outcome, or gave it back the station's own."""

    at: Text
    """When it was done, as `now_text` gives it. It is empty if that was by hand, or by a release that kept no list."""

    outcome: Outcome
    """The trial's outcome from then on."""

    reason: FreeText
    """The operator's reason, which an undoing need not have."""

    is_undoing: Switch = False
    """Whether this gave the trial back the outcome that the station scored."""


@dataclass(frozen=True)
class ReviewRecord:
    """What the operator has to say of a trial."""

    note: FreeText = ""
    """Any remark."""

    excluded: ReasonText = ""
    """The reason for leaving the trial out of the results. It is empty if the trial is included."""

    reclassified: ReasonText = ""
    """The reason for giving the trial another outcome. It is empty if the station's own outcome stands."""

    reclassifications: tuple[Reclassification, ...] = ()
    """Each reclassification and each undoing, oldest first."""


@dataclass(frozen=True)
class OverrideRecord:
    """The fields of review.yaml that stand in for those of trial.yaml while `reclassified` is not empty."""

    outcome: Outcome
    """The outcome that the operator gave the trial."""

    stabilization_s: Seconds | None = None
    """The stabilization time, which a trial that is made a recovery must have."""

    settling_s: Seconds | None = None
    """The settling time, which a trial that is made a recovery must have."""
