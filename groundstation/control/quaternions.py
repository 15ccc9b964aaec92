"""Scalar-first, body-to-world quaternions along the last axis. Signs are never changed."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])


def product(a: Floats, b: Floats) -> Floats:
    is_single = a.ndim == b.ndim == 1  # plain floats are then ten times as fast
    aw, ax, ay, az = a.tolist() if is_single else np.moveaxis(a, -1, 0)
    bw, bx, by, bz = b.tolist() if is_single else np.moveaxis(b, -1, 0)
    parts = [
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    ]
    return np.array(parts) if is_single else np.stack(parts, axis=-1)


def conjugate(q: Floats) -> Floats:
    return np.asarray(q * [1.0, -1.0, -1.0, -1.0])


def pure(vector: Floats) -> Floats:
    return np.concatenate([np.zeros_like(vector[..., :1]), vector], axis=-1)


def rotate(q: Floats, vector: Floats) -> Floats:
    return product(product(q, pure(vector)), conjugate(q))[..., 1:]


def length(vector: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...i,...i->...", vector, vector)))


def unit(vector: Floats) -> Floats:
    return vector / length(vector)[..., None]


def from_axis_angle(axis: Floats, angle_rad: ArrayLike) -> Floats:
    half = np.asarray(angle_rad, dtype=np.float64)[..., None] / 2
    return np.concatenate([np.cos(half), unit(axis) * np.sin(half)], axis=-1)


def angle_rad(q: Floats, sigma: ArrayLike = 1.0) -> Floats:
    """Θ = 2·atan2(‖n‖, σ·m), from 0 to 2π. It does not need a unit quaternion."""
    return np.asarray(2 * np.arctan2(length(q[..., 1:]), np.asarray(sigma) * q[..., 0]))


def tilt_rad(q: Floats) -> Floats:
    """The angle between the body's up axis and the world's."""
    return np.asarray(2 * np.arctan2(np.hypot(q[..., 1], q[..., 2]), np.hypot(q[..., 0], q[..., 3])))


def turns_rad(q: Floats) -> Floats:
    """The rotation between each sample and the next."""
    return np.asarray(2 * np.arccos(np.minimum(np.abs(np.einsum("ij,ij->i", q[:-1], q[1:])), 1)))
