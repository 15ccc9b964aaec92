"""Finds the sets of columns whose names suggest a measured attitude."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from groundstation.readers import names


class AttitudeKind(StrEnum):
    """A way in which columns can hold an attitude."""

    QUATERNION = "quaternion"  # w, x, y, z
    NUMBERED = "numbered"  # a quaternion whose names do not say whether the scalar is first or last
    VECTOR_PART = "vector part"  # a quaternion's x, y, z, as Betaflight logs it
    COMPRESSED = "compressed"  # a quaternion packed into 32 bits by the firmware
    TILT = "tilt"  # a quaternion's x and y, which give no heading
    EULER = "euler"  # roll, pitch and perhaps yaw
    INTRINSIC_ANGLES = "intrinsic angles"  # about x, y, z, applied in the order that a motion-capture export states
    ROTATION_VECTOR = "rotation vector"  # the axis multiplied by the angle


@dataclass(frozen=True)
class Candidate:
    """Columns that may hold an attitude, in the order that `AttitudeKind` gives."""

    kind: AttitudeKind
    columns: tuple[str, ...]
    axis_order: str = ""  # such as "YXZ"; only for INTRINSIC_ANGLES
    is_known_by_length: bool = False  # whether only its unit length, and not its name, shows it to be a quaternion

    @property
    def listing(self) -> str:
        """The columns' names as messages list them."""
        return ", ".join(self.columns)

    @property
    def option_value(self) -> str:
        """The value of `--attitude` that names these columns."""
        return ",".join(self.columns)

    @property
    def is_firmware_estimate(self) -> bool:
        """Whether the columns are the Crazyflie firmware's own state estimate."""
        return names.is_firmware_estimate(self.columns[0])


class _Naming(NamedTuple):
    """One convention for naming the columns of an attitude."""

    kind: AttitudeKind
    pattern: str  # searched for in `names.without_unit`; its group is the component
    components: Sequence[str]  # in the order of a candidate's columns


_NAMINGS = (
    _Naming(AttitudeKind.QUATERNION, r"(?:\bq|quat|quaternion|orientation|rotation|\brot) ?([wxyz])(?![a-z])", "wxyz"),
    _Naming(AttitudeKind.NUMBERED, r"(?:\bqs?|quats?|quaternions?|orientation|attitude) ?([0-3])\b", "0123"),
    _Naming(AttitudeKind.NUMBERED, r"(?:\bq|quat|quaternion) ?([1-4])\b", "1234"),
    _Naming(AttitudeKind.VECTOR_PART, r"^imu ?quaternion ([0-3])$", "012"),
    _Naming(AttitudeKind.COMPRESSED, r"(?:state ?estimate ?z|compressed) (quat)(?:ernion)?$", ("quat",)),
    _Naming(AttitudeKind.EULER, r"(roll|pitch|yaw)(?![a-z])", ("roll", "pitch", "yaw")),
    _Naming(AttitudeKind.EULER, r"rpy ?([0-2])\b", "012"),
    _Naming(AttitudeKind.EULER, r"(?:rpy|euler|angle) ?([xyz])\b", "xyz"),
    _Naming(AttitudeKind.EULER, r"\b(phi|theta|psi)\b", ("phi", "theta", "psi")),
)

# Any four columns that differ only in these components may be a quaternion, such as `att_w` or `ori[0]`.
_FOUR_COMPONENT_NAMINGS = (
    _Naming(AttitudeKind.QUATERNION, r"([wxyz])$", "wxyz"),
    _Naming(AttitudeKind.QUATERNION, r"\b([wxyz]) ", "wxyz"),
    _Naming(AttitudeKind.NUMBERED, r"([0-3])$", "0123"),
    _Naming(AttitudeKind.NUMBERED, r"([1-4])$", "1234"),
)

_NOT_A_MEASURED_ATTITUDE = re.compile(
    rf"{names.SET_POINT_PATTERN}|"
    # Other quantities that are named after an axis, such as `rollRate`. The "rate" in "calibrated" is none.
    r"(?<!calib)rate|gyro|omega|speed|velocity|torque|moment|accel|error|output|input|trim|offset|bias|"
    # A prefix that is run together with the angle, such as `desroll`.
    r"\b(des|ref|sp|set|d)(roll|pitch|yaw|q[wxyz]|quat)|"
    # Abbreviations, which count only as whole words, such as `roll_err`.
    r"\b(sp|set|des|d|ref|r|req|dot|vel|acc|err|e|out|pid|k[pid]|var|std|rc|stick|u)\b"
)


def _may_be_measured_attitude(name: str) -> bool:
    is_per_second = "s" in names.words(name) and names.unit_of(name) is None
    if is_per_second:
        return False
    return _NOT_A_MEASURED_ATTITUDE.search(names.without_unit(name)) is None


def _column_sets(column_names: Sequence[str], naming: _Naming) -> list[dict[str, str]]:
    """Group the columns whose names differ only in the component. Each group maps components to names."""
    sets: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for name in column_names:
        text = names.without_unit(name)
        if match := re.search(naming.pattern, text):
            prefix = text[: match.start(1)]
            suffix = text[match.end(1) :]
            sets[prefix, suffix].setdefault(match[1], name)
    return list(sets.values())


def _without_heading(naming: _Naming, column_of: Mapping[str, str]) -> Candidate | None:
    """Return the candidate for an incomplete set of columns, if that set still gives the tilt."""
    if naming.kind is AttitudeKind.EULER:
        roll, pitch, _yaw = naming.components
        if column_of.keys() == {roll, pitch}:
            return Candidate(AttitudeKind.EULER, (column_of[roll], column_of[pitch]))
    if naming.kind is AttitudeKind.QUATERNION and column_of.keys() >= {"x", "y"}:
        return Candidate(AttitudeKind.TILT, (column_of["x"], column_of["y"]))
    return None


def candidates_by_name(column_names: Sequence[str]) -> list[Candidate]:
    """Return the sets of measured columns: quaternions, then Euler angles, then those that give only the tilt."""
    measured = [name for name in column_names if _may_be_measured_attitude(name)]
    complete = []
    tilt_only = []
    for naming in _NAMINGS:
        for column_of in _column_sets(measured, naming):
            if column_of.keys() == set(naming.components):
                columns = tuple(column_of[component] for component in naming.components)
                complete.append(Candidate(naming.kind, columns))
            elif candidate := _without_heading(naming, column_of):
                tilt_only.append(candidate)
    return complete + tilt_only


def four_component_sets(column_names: Sequence[str]) -> list[Candidate]:
    """Return the sets of measured columns that are a quaternion if their values have unit length."""
    measured = [name for name in column_names if _may_be_measured_attitude(name)]
    candidates = []
    for naming in _FOUR_COMPONENT_NAMINGS:
        for column_of in _column_sets(measured, naming):
            if column_of.keys() == set(naming.components):
                columns = tuple(column_of[component] for component in naming.components)
                candidates.append(Candidate(naming.kind, columns, is_known_by_length=True))
    return candidates
