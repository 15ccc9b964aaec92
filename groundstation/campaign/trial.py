"""One trial's folder: `trial.yaml`, `samples.csv`, and the operator's `review.yaml`."""

from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, get_type_hints

from groundstation.campaign.scoring import Outcome
from groundstation.errors import InputError
from groundstation.files.yaml_files import read_mapping, write_mapping

FORMAT_VERSION = 1
_NOT_IN_METADATA = ("folder", "note", "excluded")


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
    finished: bool = False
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
    firmware: str = ""
    station: str = ""
    module_version: int = 1
    thrust_limit_n: float | None = None
    motor_strength: float | None = None  # true thrust over expected, as the drone measured it
    climb_guarded: bool = False
    imported_from: str = ""
    settings: dict[str, str | float] = field(default_factory=dict)
    note: str = ""
    excluded: str = ""  # the reason; empty if included

    @property
    def samples_path(self) -> Path:
        return self.folder / "samples.csv"

    @property
    def counts(self) -> bool:
        return self.outcome.counts and not self.excluded

    def save(self) -> None:
        content = {name: value for name, value in asdict(self).items() if name not in _NOT_IN_METADATA}
        write_mapping(self.folder / "trial.yaml", {"format": FORMAT_VERSION, **content, "outcome": self.outcome.value})

    def reviewed(self, note: str, excluded: str) -> "Trial":
        """Kept apart, so that a finished trial's own files are never rewritten."""
        write_mapping(self.folder / "review.yaml", {"note": note, "excluded": excluded})
        return replace(self, note=note, excluded=excluded)


_TYPES = get_type_hints(Trial) | {"settings": dict}


def check_format(path: Path, content: dict[str, Any]) -> None:
    if content.get("format") != FORMAT_VERSION:
        raise InputError(
            f"{path} has format {content.get('format')!r}, and this release reads format {FORMAT_VERSION}. "
            "Upgrade groundstation, or restore the file from a copy."
        )


def load_trial(folder: Path) -> Trial:
    path, review = folder / "trial.yaml", folder / "review.yaml"
    content = read_mapping(path)
    check_format(path, content)
    if review.exists():
        content |= {name: str(text or "") for name, text in read_mapping(review).items() if name in _NOT_IN_METADATA}
    given = {entry.name: content[entry.name] for entry in fields(Trial) if entry.name in content}
    try:
        given.update(folder=folder, outcome=Outcome(content.get("outcome", "")))
        trial = Trial(**given)
    except (TypeError, ValueError) as error:
        raise InputError(f"{path} is incomplete or has an unknown outcome. Restore it from a copy.") from error
    for name, value in vars(trial).items():
        if not isinstance(value, _TYPES[name]) and not (type(value) is int and isinstance(0.0, _TYPES[name])):
            raise InputError(f"{path}: {name} cannot be {value!r}. Restore it from a copy.")
    return trial
