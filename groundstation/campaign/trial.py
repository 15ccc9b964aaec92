"""One trial's folder: `trial.yaml`, `samples.csv`, and the operator's `review.yaml`."""

import difflib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime
from pathlib import Path
from typing import Any, get_type_hints

from groundstation.campaign.scoring import ENDINGS, REHEARSED, EndingCode, Outcome
from groundstation.errors import InputError
from groundstation.files.yaml_files import read_mapping, write_mapping
from groundstation.onboard.wire import Reason

FORMAT_VERSION = 1
UNKNOWN_LAW = "unknown"
_REVIEW_TEXTS = ("note", "excluded", "reclassified")
_NOT_IN_METADATA = ("folder", "scored_outcome", "reclassifications", *_REVIEW_TEXTS)


@dataclass(frozen=True)
class Reclassification:
    """One time that the operator gave a trial another outcome, or gave it back the station's own."""

    at: str  # ISO 8601; empty if the time was not recorded
    outcome: Outcome  # the trial's outcome from then on
    reason: str  # empty for an undoing

    @property
    def is_undoing(self) -> bool:
        """Whether this gave the trial back the outcome that the station scored."""
        return not self.reason


@dataclass(frozen=True)
class Trial:
    folder: Path
    number: int
    law: str
    simulated: bool
    vehicle: str
    # Saved on arming, so that a trial whose station died already says what became of it.
    outcome: Outcome = Outcome.INTERRUPTED
    reason: str = "the station quit during the trial"
    reason_code: EndingCode = EndingCode.STATION_QUIT
    finished: bool = False
    flight_number: int = 0  # under which the drone keeps the trial's record; 0 if unknown
    stabilization_s: float | None = None
    settling_s: float | None = None
    onboard_stabilization_s: float | None = None
    theta0_deg: float | None = None
    omega0_rad_s: float | None = None
    samples_lost: int = 0
    samples_fetched: int = 0
    armed_at: str = ""
    battery_v: float | None = None
    uri: str = ""
    serial: str = ""
    firmware: str = ""
    station: str = ""
    module_version: int = 1
    thrust_limit_n: float | None = None
    motor_strength: float | None = None  # true thrust over expected, as the drone measured it
    climb_guarded: bool = False
    calibration: dict[str, float] = field(default_factory=dict)  # the drone's parameters; empty if it had none
    imported_from: str = ""
    assumptions: list[str] = field(default_factory=list)  # made in reading that log
    settings: dict[str, str | float] = field(default_factory=dict)
    condition: str = ""  # empty for a bare law
    shape: str = ""  # the formula
    law_source: str = ""  # the checksum of a lab's own law, and the name of its folder under laws/
    law_settings: dict[str, float] = field(default_factory=dict)
    settings_checksum: str = ""  # as the drone reported it, and only if it is that of the above
    note: str = ""
    excluded: str = ""  # the reason; empty if included
    reclassified: str = ""  # the reason; empty if `outcome` is the station's own
    scored_outcome: Outcome | None = None  # the station's own, if reclassified
    reclassifications: tuple[Reclassification, ...] = ()  # oldest first

    @property
    def samples_path(self) -> Path:
        return self.folder / "samples.csv"

    @property
    def name(self) -> str:
        """Its condition's."""
        return self.condition or self.law

    @property
    def counts(self) -> bool:
        return self.outcome.counts and not self.excluded

    @property
    def is_rehearsal(self) -> bool:
        return self.settings.get("rehearsal") == "on"

    @property
    def is_rehearsed_throw(self) -> bool:
        """Whether this is a rehearsal in which the throw was detected, so that the rotors would have started."""
        return self.reason == REHEARSED

    @property
    def started(self) -> bool:
        """Whether the rotors did."""
        return self.outcome.counts or (self.theta0_deg is not None and not self.is_rehearsal)

    @property
    def was_stopped(self) -> bool:
        """By the operator, while the law flew."""
        is_aborted = (self.scored_outcome or self.outcome) == Outcome.ABORTED
        return is_aborted and self.started and self.reason == ENDINGS[Reason.STOPPED].why

    @property
    def explanation(self) -> str:
        if not self.reclassified:
            return self.reason
        scored = f"{self.scored_outcome} ({self.reason})" if self.reason else self.scored_outcome
        return f"reclassified from {scored}, because: {self.reclassified}"

    def save(self) -> None:
        content = {name: value for name, value in asdict(self).items() if name not in _NOT_IN_METADATA}
        content |= {"outcome": self.outcome.value, "reason_code": self.reason_code.value}
        write_mapping(self.folder / "trial.yaml", {"format": FORMAT_VERSION, **content})


_TYPES = get_type_hints(Trial) | {
    "settings": dict,
    "law_settings": dict,
    "calibration": dict,
    "assumptions": list,
    "reclassifications": tuple,
}


_MOST = {"theta0_deg": 360.001, "omega0_rad_s": 600, "battery_v": 10, "thrust_limit_n": 1, "motor_strength": 66}


def check_format(path: Path, content: dict[str, Any]) -> None:
    if content.get("format") != FORMAT_VERSION:
        raise InputError(
            f"{path} has format {content.get('format')!r}, and this release reads format {FORMAT_VERSION}. "
            "Upgrade groundstation, or restore the file from a copy."
        )


def _read_review(folder: Path) -> dict[str, Any]:
    path = folder / "review.yaml"
    review = read_mapping(path) if path.exists() else {}
    for key in review.keys() - {*_REVIEW_TEXTS, "reclassifications"}:
        if meant := difflib.get_close_matches(str(key).lower(), ("excluded", "reclassified"), n=1, cutoff=0.7):
            raise InputError(f"{path} has {key}, which does nothing. Write {meant[0]}, or remove the line.")
    return review


def _as_reviewed(folder: Path, given: dict[str, Any]) -> dict[str, Any]:
    review = _read_review(folder)
    given = given | {name: str(review.get(name) or "") for name in _REVIEW_TEXTS}
    given["reclassifications"] = tuple(
        Reclassification(entry["at"], Outcome(entry["outcome"]), entry["reason"])
        for entry in review.get("reclassifications", ())
    )
    if not given["reclassified"]:
        return given
    outcome = review.get("outcome")
    times = {
        name: review.get(name) if outcome == Outcome.RECOVERED else None for name in ("stabilization_s", "settling_s")
    }
    if outcome not in list(Outcome) or (outcome == Outcome.RECOVERED and None in times.values()):
        raise InputError(f"{folder / 'review.yaml'} holds half a reclassification. Delete it, and review again.")
    return given | times | {"outcome": Outcome(outcome), "scored_outcome": given["outcome"]}


def load_trial(folder: Path) -> Trial:
    path = folder / "trial.yaml"
    content = read_mapping(path)
    check_format(path, content)
    names = {entry.name for entry in fields(Trial)}.difference(_NOT_IN_METADATA)
    try:
        given = {name: content[name] for name in names & content.keys()}
        given.update(folder=folder, outcome=Outcome(content.get("outcome", "")))
        given["reason_code"] = EndingCode(content.get("reason_code", EndingCode.UNKNOWN))
        trial = Trial(**_as_reviewed(folder, given))
    except (TypeError, ValueError) as error:
        raise InputError(f"{path} is incomplete or has an unknown outcome. Restore it from a copy.") from error
    for name, value in vars(trial).items():
        if not isinstance(value, _TYPES[name]) and not (type(value) is int and isinstance(0.0, _TYPES[name])):
            raise InputError(f"{path}: {name} cannot be {value!r}. Restore it from a copy.")
    for name, most in _MOST.items():
        if not 0 <= (getattr(trial, name) or 0) <= most:
            raise InputError(f"{path}: {name} cannot be {getattr(trial, name)!r}. Restore it from a copy.")
    return trial


def write_review(trial: Trial, changes: Mapping[str, object]) -> Trial:
    """Kept apart, so that a finished trial's own files are never rewritten."""
    old = _read_review(trial.folder)
    review = {**old, **changes}
    if "reclassified" in changes and (changes["reclassified"] or old.get("reclassified")):
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        entry = {"at": now, "outcome": review["outcome"], "reason": review["reclassified"]}
        review["reclassifications"] = [*old.get("reclassifications", ()), entry]
    write_mapping(trial.folder / "review.yaml", review)
    return load_trial(trial.folder)
