"""The true vehicles. What the flight core assumes about them comes from a preset instead."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Vehicle:
    mass_kg: float
    full_thrust_n: float
    yaw_lever_m: float
    inertia_kg_m2: tuple[float, ...] = (16.57e-6, 16.66e-6, 29.26e-6)
    arm_m: float = 0.046
    rotor_lag_s: float = 0.0625
    motor_strength: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)
    # These three are estimates, not measurements: 16 cm² of drag area, and 0.3 m/s² per m/s in a hover.
    body_drag_kg_m: float = 0.001
    rotor_drag_kg_s: float = 0.009
    imu_offset_m: tuple[float, ...] = (0.007, -0.005, 0.005)
    gyro_scale: float = 1.0

    def with_inertia_scaled(self, factor: float) -> "Vehicle":
        return replace(self, inertia_kg_m2=tuple(factor * moment for moment in self.inertia_kg_m2))


VEHICLES = {
    "paper": Vehicle(mass_kg=0.032, full_thrust_n=0.188, yaw_lever_m=0.00516),
    "stock": Vehicle(mass_kg=0.029, full_thrust_n=0.12, yaw_lever_m=0.00699),
}
