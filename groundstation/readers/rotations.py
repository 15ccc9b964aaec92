"""Converts each representation of attitude that logs use to unit quaternions, scalar first.

Every function takes and returns one row for each sample. A row that holds no rotation becomes NaN.
"""

import numpy as np

from groundstation.control import quaternions as quat
from groundstation.control.quaternions import Floats

# Logs also store quaternions as scaled integers, so any steady length will do, as long as it is not well under one.
_MIN_USUAL_LENGTH = 0.9
_LENGTH_TOLERANCE_FRACTION = 0.1  # of the usual length

# Part of a unit quaternion is no longer than one. These limits leave room for rounding and noise.
_MAX_TILT_PART_LENGTH = 1.05
_MAX_VECTOR_PART_LENGTH = 1.01
_BETAFLIGHT_COUNTS_PER_UNIT = 32767

# From its top bit down, the firmware's compressed quaternion has two bits for the index of the largest of x, y, z
# and w, and then a sign bit and a 9-bit magnitude for each of the other three.
_LARGEST_INDEX_SHIFT_BITS = 30
_COMPONENT_SHIFTS_BITS = (20, 10, 0)
_SIGN_MASK = 0x200
_MAGNITUDE_MASK = 0x1FF
_FULL_MAGNITUDE = np.sqrt(0.5)  # No component but the largest can exceed it.
_MIN_INT32 = -(2**31)
_UINT32_VALUES = 2**32


def _remaining_component(others_length: Floats) -> Floats:
    """Return the positive component that completes a unit quaternion, given the length of the other components."""
    return np.sqrt(np.maximum(1 - others_length**2, 0))


def scalar_moved_first(xyzw: Floats) -> Floats:
    """Return quaternions that have their scalar last in the order w, x, y, z."""
    return np.roll(xyzw, 1, axis=1)


def from_quaternion(wxyz: Floats) -> Floats:
    """Normalise quaternions. Those whose length differs from the log's usual one hold no rotation."""
    length = quat.length(wxyz)
    nonzero_lengths = length[length > 0]
    usual_length = np.median(nonzero_lengths) if nonzero_lengths.size else np.nan
    has_usual_length = np.abs(length / usual_length - 1) < _LENGTH_TOLERANCE_FRACTION
    is_rotation = has_usual_length & (usual_length > _MIN_USUAL_LENGTH)
    return wxyz / np.where(is_rotation, length, np.nan)[:, None]


def from_compressed(packed: Floats) -> Floats:
    """Unpack the firmware's 32-bit quaternions. Zero is a value that was never set."""
    # Some scripts log the value as a signed integer.
    is_rotation = (packed != 0) & (packed >= _MIN_INT32) & (packed < _UINT32_VALUES)
    bits = np.where(is_rotation, packed, 0).astype(np.int64) % _UINT32_VALUES

    fields = np.stack([bits >> shift for shift in _COMPONENT_SHIFTS_BITS], axis=1)
    signs = np.where(fields & _SIGN_MASK, -1, 1)
    smaller_components = signs * (fields & _MAGNITUDE_MASK) / _MAGNITUDE_MASK * _FULL_MAGNITUDE

    largest_index = bits >> _LARGEST_INDEX_SHIFT_BITS
    is_largest = np.arange(4) == largest_index[:, None]
    xyzw = np.empty((len(bits), 4))
    xyzw[~is_largest] = smaller_components.ravel()
    xyzw[is_largest] = _remaining_component(quat.length(smaller_components))
    return np.where(is_rotation[:, None], scalar_moved_first(xyzw), np.nan)


def from_tilt_part(xy: Floats) -> Floats:
    """Complete a quaternion's x and y with a z of zero. The tilt is then right, and the heading is arbitrary."""
    length = quat.length(xy)
    w = np.where(length < _MAX_TILT_PART_LENGTH, _remaining_component(length), np.nan)
    z = np.zeros(len(xy))
    return from_quaternion(np.column_stack([w, xy, z]))


def from_vector_part(xyz: Floats) -> Floats:
    """Complete a quaternion's x, y and z. Betaflight leaves out the scalar, which it keeps positive."""
    is_in_counts = (np.abs(xyz) > _MAX_VECTOR_PART_LENGTH).any()
    if is_in_counts:
        xyz = xyz / _BETAFLIGHT_COUNTS_PER_UNIT
    length = quat.length(xyz)
    w = np.where(length < _MAX_VECTOR_PART_LENGTH, _remaining_component(length), np.nan)
    return from_quaternion(np.column_stack([w, xyz]))


def from_rotation_vector(vector_rad: Floats) -> Floats:
    """Convert rotation vectors, each of which is an axis multiplied by an angle."""
    half_angle_rad = quat.length(vector_rad)[:, None] / 2
    # This is the axis times the sine of the half angle, in a form that also holds for an angle of zero.
    vector_part = vector_rad / 2 * np.sinc(half_angle_rad / np.pi)
    return np.hstack([np.cos(half_angle_rad), vector_part])


def from_intrinsic_angles(xyz_rad: Floats, axis_order: str) -> Floats:
    """Convert angles about x, y and z that are applied in `axis_order`, each about its axis as that then lies."""
    q = quat.IDENTITY
    for letter in axis_order:
        index = "XYZ".index(letter)
        axis = np.eye(3)[index]
        q = quat.product(q, quat.from_axis_angle(axis, xyz_rad[:, index]))
    return q


def from_euler(roll_rad: Floats, pitch_rad: Floats, yaw_rad: Floats) -> Floats:
    """Convert right-handed Euler angles that are applied in the order yaw, pitch, roll."""
    half_angles_rad = np.array([roll_rad, pitch_rad, yaw_rad]) / 2
    cos_roll, cos_pitch, cos_yaw = np.cos(half_angles_rad)
    sin_roll, sin_pitch, sin_yaw = np.sin(half_angles_rad)
    w = cos_roll * cos_pitch * cos_yaw + sin_roll * sin_pitch * sin_yaw
    x = sin_roll * cos_pitch * cos_yaw - cos_roll * sin_pitch * sin_yaw
    y = cos_roll * sin_pitch * cos_yaw + sin_roll * cos_pitch * sin_yaw
    z = cos_roll * cos_pitch * sin_yaw - sin_roll * sin_pitch * cos_yaw
    return np.column_stack([w, x, y, z])
