"""Reading format 1 as format 2, in memory.

Format 2 is format 1 with a code beside each sentence that a decision depends on. So the migration finds the codes, and
this is the one place where stored sentences are matched. They are those that releases 0.1 and 0.2 wrote, and must stay
as they are here however the messages are reworded.
"""

import re
from typing import Any

from groundstation.campaign.schema import ChangeCode
from groundstation.campaign.scoring import EndingCode
from groundstation.onboard.tables import SETTINGS

_DESCENT_PREFIXES = ("descent cut short: ", "in the descent: ")
_TAKEN_OVER = ", so the landing controller took over.*"
# Each pattern must match the whole of a reason.
_REASON_PATTERNS = {
    "": EndingCode.NONE,
    # Both releases wrote these.
    "the station quit during the trial": EndingCode.STATION_QUIT,
    "the drone restarted during the trial": EndingCode.RESTARTED,
    "the drone was never armed": EndingCode.NEVER_ARMED,
    "the link was lost and did not come back": EndingCode.LINK_NEVER_RETURNED,
    "rehearsal: the throw was detected, and the rotors would have started": EndingCode.REHEARSED,
    "did not stay under 15° to the end of the hover": EndingCode.NOT_HELD,
    "stopped by the operator": EndingCode.STOPPED,
    "the drone refused the settings: check mass against maxThrust": EndingCode.BAD_SETTINGS,
    "it was moving when armed: hold it still": EndingCode.NOT_STILL,
    "it lost the station and disarmed itself": EndingCode.HEARTBEAT,
    "the firmware's supervisor withheld the motors": EndingCode.SUPERVISOR,
    "not thrown in time": EndingCode.NOT_THROWN,
    "dropped, knocked or tossed too gently: throw harder upward": EndingCode.DROPPED,
    "it did not rise clear of the hand: throw harder upward": EndingCode.WEAK_THROW,
    "it hit something": EndingCode.IMPACT,
    "it found no ground in time": EndingCode.NO_LANDING,
    "a sensor gave a number that is not finite": EndingCode.NOT_FINITE,
    "the module's controller was not running": EndingCode.STALLED,
    "the tilt never reached 15°": EndingCode.LOG_NEVER_TILTED,
    "the tilt ends above 15°": EndingCode.LOG_ENDS_TILTED,
    # Only 0.1 wrote these.
    "the drone restarted before its record was fetched": EndingCode.RESTARTED,
    "caught or held in the air": EndingCode.CAUGHT,
    "not upright in time": EndingCode.NO_RECOVERY,
    "it tipped over again": EndingCode.TIPPED_OVER,
    # Only 0.2 wrote these.
    "disarmed: Stop could not be heard, .*": EndingCode.STOP_UNHEARD,
    "the link was lost, and another drone answered": EndingCode.ANOTHER_DRONE_ANSWERED,
    "another program armed the drone before its record was fetched": EndingCode.RECORD_OVERWRITTEN,
    "the drone ended the trial, and its record of why is lost": EndingCode.UNEXPLAINED,
    "it was thrown with settings that the station did not confirm": EndingCode.UNCONFIRMED_SETTINGS,
    "the link missed part of the trial, and the drone's record is lost": EndingCode.SAMPLES_MISSING,
    "it cut its motors, as it seemed to be caught or held": EndingCode.CAUGHT,
    "it could not be kept upright": EndingCode.TIPPED_OVER,
    "the drone found its motors far from the expected strength": EndingCode.WRONG_MOTORS,
    "another program changed a setting as it was being armed": EndingCode.OTHER_SETTINGS,
    r"it took a blow of \S+ g, .*": EndingCode.SHORTFALL_BLOW,
    r"it left the hand at \S+ m/s upward, .*": EndingCode.SHORTFALL_LAUNCH_SPEED,
    r"it flew free for \S+ s of .*": EndingCode.SHORTFALL_CLEAR_TIME,
    r"it rose \S+ m of .*": EndingCode.SHORTFALL_ARM_REACH,
    r"it rose \S+ m from the hand, .*": EndingCode.SHORTFALL_FREE_RISE,
    r"it slowed at \S+ g of .*": EndingCode.SHORTFALL_GRAVITY,
    r"it was weightless for \S+ s on end, .*": EndingCode.SHORTFALL_UNBROKEN_FALL,
    "the law was cut short" + _TAKEN_OVER: EndingCode.TAKEOVER,
    "not upright in time" + _TAKEN_OVER: EndingCode.TAKEOVER_NO_RECOVERY,
    "it tipped over again" + _TAKEN_OVER: EndingCode.TAKEOVER_TIPPED_OVER,
    "the law oscillated" + _TAKEN_OVER: EndingCode.TAKEOVER_OSCILLATED,
    "it neared the ceiling" + _TAKEN_OVER: EndingCode.TAKEOVER_CEILING,
    "it neared the ground" + _TAKEN_OVER: EndingCode.TAKEOVER_FLOOR,
    "the law gave a torque that is absurd or not a number" + _TAKEN_OVER: EndingCode.TAKEOVER_NONSENSE,
    r"no verdict\. .*": EndingCode.LOG_NO_VERDICT,
    "the landing controller took over": EndingCode.LOG_TAKEN_OVER,
}
_PLAN_NAMES = ("laws", "trials_per_law", "order", "seed", "primary", "difference_s")


def reason_code(reason: str) -> EndingCode:
    """Return the code of a reason that an earlier release wrote, or UNKNOWN if neither wrote it."""
    for prefix in _DESCENT_PREFIXES:
        reason = reason.removeprefix(prefix)
    for pattern, code in _REASON_PATTERNS.items():
        if re.fullmatch(pattern, reason, re.DOTALL):
            return code
    return EndingCode.UNKNOWN


def change_code(name: object, became: object) -> ChangeCode:
    """Return the code of a change as release 0.2 wrote it in a campaign's history."""
    if name == "blind":
        return ChangeCode.BLINDED if became == "on" else ChangeCode.UNBLINDED
    if name == "rehearsal":
        return ChangeCode.BECAME_REHEARSAL if became == "on" else ChangeCode.WENT_LIVE
    if name in _PLAN_NAMES:
        return ChangeCode.PLAN
    if name in SETTINGS:
        return ChangeCode.SETTING
    if str(name).startswith("condition "):
        return ChangeCode.CONDITION
    return ChangeCode.OTHER


def migrate_trial(content: dict[str, Any]) -> dict[str, Any]:
    """Return the content of a trial.yaml with a code for its reason."""
    if "reason_code" in content or "reason" not in content:
        return content
    return {**content, "reason_code": reason_code(str(content["reason"] or ""))}


def _migrate_amendment(entry: Any) -> Any:
    if not isinstance(entry, dict) or not isinstance(entry.get("changed"), dict):
        return entry
    changed = dict(entry["changed"])
    for name, change in changed.items():
        if isinstance(change, dict) and change.get("code") is None:
            changed[name] = {**change, "code": change_code(name, change.get("to"))}
    return {**entry, "changed": changed}


def migrate_campaign(content: dict[str, Any]) -> dict[str, Any]:
    """Return the content of a campaign.yaml with a code for each change in its history.

    This applies to format 2 as well, because a campaign that became format 2 keeps its earlier entries as they were.
    Whatever is malformed is passed on for the schema to refuse.
    """
    if not isinstance(content.get("history"), list):
        return content
    return {**content, "history": [_migrate_amendment(entry) for entry in content["history"]]}
