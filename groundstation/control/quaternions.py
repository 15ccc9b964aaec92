"""Operations on quaternions that rotate from the body's axes to the world's.

A quaternion is (w, x, y, z) along the last axis of an array, and the other axes are broadcast. No function changes a
quaternion's sign, because the control laws distinguish errors beyond 180°.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])


def product(a: Floats, b: Floats) -> Floats:
    """Return the Hamilton product a ⊗ b, which rotates first by b and then by a."""
    is_single_pair = a.ndim == 1 and b.ndim == 1
    if is_single_pair:  # Python's own floats are then ten times as fast as NumPy's.
        aw, ax, ay, az = a.tolist()
        bw, bx, by, bz = b.tolist()
    else:
        aw, ax, ay, az = np.moveaxis(a, -1, 0)
        bw, bx, by, bz = np.moveaxis(b, -1, 0)
    components = [
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    ]
    if is_single_pair:
        return np.array(components)
    return np.stack(components, axis=-1)


def conjugate(q: Floats) -> Floats:
    """Return the conjugate, which for a unit quaternion is the inverse rotation."""
    return np.asarray(q * [1.0, -1.0, -1.0, -1.0])


def pure(vector: Floats) -> Floats:
    """Return the quaternion that has this vector part and a scalar part of zero."""
    scalar_part = np.zeros_like(vector[..., :1])
    return np.concatenate([scalar_part, vector], axis=-1)


def rotate(q: Floats, vector: Floats) -> Floats:
    """Return the vector rotated by a unit quaternion, which takes it from the body's axes to the world's."""
    rotated = product(product(q, pure(vector)), conjugate(q))
    return rotated[..., 1:]


def length(vector: Floats) -> Floats:
    """Return the Euclidean norm along the last axis, of a vector or a quaternion."""
    return np.asarray(np.sqrt(np.einsum("...i,...i->...", vector, vector)))


def unit(vector: Floats) -> Floats:
    """Return a vector or a quaternion scaled to a length of one."""
    return vector / length(vector)[..., None]


def from_axis_angle(axis: Floats, angle_rad: ArrayLike) -> Floats:
    """Return the right-handed rotation about an axis, which can have any length but zero."""
    half_angle_rad = np.asarray(angle_rad, dtype=np.float64)[..., None] / 2
    return np.concatenate([np.cos(half_angle_rad), unit(axis) * np.sin(half_angle_rad)], axis=-1)


def angle_rad(q: Floats, sigma: ArrayLike = 1.0) -> Floats:
    """Return the angle of the rotation, from 0 to 2π, in the rotation direction σ, which is +1 or -1.

    It is Θ = 2·atan2(‖n‖, σ·m), with the vector part n and the scalar part m, so q need not have unit length.
    """
    scalar_part = q[..., 0]
    vector_part = q[..., 1:]
    return np.asarray(2 * np.arctan2(length(vector_part), np.asarray(sigma) * scalar_part))


def tilt_rad(q: Floats) -> Floats:
    """Return the angle between the body's z axis and the world's, from 0 to π. The heading does not affect it."""
    sin_half_tilt = np.hypot(q[..., 1], q[..., 2])  # from x and y
    cos_half_tilt = np.hypot(q[..., 0], q[..., 3])  # from w and z
    return np.asarray(2 * np.arctan2(sin_half_tilt, cos_half_tilt))


def turns_rad(q: Floats) -> Floats:
    """Return the angle of the shortest rotation from each row of unit quaternions to the next."""
    cos_half_angle = np.abs(np.einsum("ij,ij->i", q[:-1], q[1:]))
    # Rounding can put the cosine just above one, where the arc cosine is undefined.
    return np.asarray(2 * np.arccos(np.minimum(cos_half_angle, 1)))
