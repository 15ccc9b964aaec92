"""Compares the response from motor command to gyro of the simulated vehicles and a real brushed Crazyflie 2.1.

Give it the folder `brushed_flights/data` of github.com/IMRCLab/crazyflie-data-collection, commit 4d777a5.
It prints a Markdown table, and draws docs/response.png.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from groundstation.readers.sd_card import read_sd_log
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.sim.world import World
from testbed.flight_replay import FLOWN_CURVE, MOTOR_SIGNS

FREQUENCIES_HZ = np.array([3, 5, 7, 9])
RATE_HZ = 500
SPIN_UP_STEPS = 250  # a simulated drone is held until its rotors have spun up
TRUE_S_PER_TICK = 1e-6 * 85 / 84
FLOWN_MASS_KG = 0.0347
# The simulator's thrust in newtons against motor volts, from the firmware.
SIMULATED_CURVE = [0.00677679, -0.0267925, 0.0652379, -0.0247654]
# The angular acceleration that a newton would give the nominal vehicle with no lag.
NOMINAL_RAD_S2 = {"x": 0.0325 / 16.57e-6, "y": 0.0325 / 16.66e-6, "z": 0.00699 / 29.26e-6}


def transfer(cause, effect):
    """Return the frequency response from cause to effect. The bins are 1 Hz apart, so a frequency is an index."""
    _, cross = signal.csd(cause, effect, RATE_HZ, nperseg=RATE_HZ)
    _, power = signal.welch(cause, RATE_HZ, nperseg=RATE_HZ)
    return (cross / power)[FREQUENCIES_HZ]


def turning_response(force_n, gyro_deg_s, axis):
    """Return the measured over the nominal angular acceleration, at each frequency."""
    asked = NOMINAL_RAD_S2[axis] * MOTOR_SIGNS[axis] @ force_n
    return transfer(asked, np.radians(gyro_deg_s)) * 2j * np.pi * FREQUENCIES_HZ


def rotor_response(force_n, speed):
    """Return one rotor's squared speed over its commanded thrust, at each frequency.

    The controller cannot bias this, because it never sees the speed.
    """
    return transfer(force_n / force_n.mean(), speed**2 / np.mean(speed**2))


def real_flight(path):
    """Return each axis's response while airborne, and the motors' strength."""
    table = next(table for table in read_sd_log(path, path.read_bytes()) if "gyro.x" in table.names)
    clock_s = table.numbers("timestamp (us)") * TRUE_S_PER_TICK
    airborne_s = clock_s[table.numbers("stateEstimate.z") > 0.2]
    steps_s = np.arange(airborne_s[0] + 0.5, airborne_s[-1] - 0.5, 1 / RATE_HZ)

    def column(name):
        return np.interp(steps_s, clock_s, table.numbers(name))

    duties = np.array([column(f"pwm.m{motor}_pwm") for motor in "1234"]) / 65535
    force_n = np.polyval(FLOWN_CURVE, duties * column("pm.vbatMV") / 1000)
    strength = FLOWN_MASS_KG * 9.81 * column("acc.z").mean() / force_n.sum(axis=0).mean()
    found = {axis: turning_response(force_n, column(f"gyro.{axis}"), axis) for axis in "xyz"}
    return found | {"rotor": rotor_response(force_n[2], column("rpm.m3"))}, strength


def simulated_drone(vehicle, measured, seed):
    """Return the open-loop response to a sum of sines about the duty of a hover. The drone can turn but not travel."""
    world = World(vehicle.changed(tilt_trim=0, yaw_trim=0, motor_spread=1), np.random.default_rng(seed))
    world.c.override_enabled = 1
    axis = "x" if measured == "rotor" else measured
    time_s = np.arange(2 * RATE_HZ) / RATE_HZ
    wave = np.cos(2 * np.pi * FREQUENCIES_HZ * time_s[:, None] + FREQUENCIES_HZ**2).sum(axis=1)
    force_n = []
    gyro_deg_s = []
    speed = []
    for step, swing in enumerate(wave):
        duties = np.round(160 + 3 * swing * MOTOR_SIGNS[axis]).astype(int)
        world.c.override_duty = (duties << 8).tolist()
        world.c.in_hand = step < SPIN_UP_STEPS
        world.c.body.state.velocity_m_s = [0, 0, 0]
        world.run(1000 // RATE_HZ)
        force_n.append(np.polyval(SIMULATED_CURVE, duties / 255 * world.c.power.battery_v))
        gyro_deg_s.append(world.c.sensors.gyro_deg_s["xyz".index(axis)])
        speed.append(world.c.body.state.rotor_speed[2])
    force_n, gyro_deg_s, speed = (np.transpose(values[RATE_HZ:]) for values in (force_n, gyro_deg_s, speed))
    if measured == "rotor":
        return rotor_response(force_n[2], speed)
    return turning_response(force_n, gyro_deg_s, axis)


def simulated(name, axes, drones):
    """Return the responses of several drones of a shipped vehicle, about each of these axes."""
    return np.array([simulated_drone(shipped_vehicle(name), axis, seed) for axis in axes for seed in range(drones)])


def lag_deg(responses):
    return -np.degrees(np.angle(responses))


def spans(responses, index):
    """Return two cells of the table: the range of the gain, and of the phase lag, at one frequency."""
    gain = np.abs(responses[:, index])
    lag = lag_deg(responses[:, index])
    return f"{gain.min():.2f} to {gain.max():.2f} | {lag.min():.0f} to {lag.max():.0f}"


def draw(found, path):
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True)
    for (title, (real, field, stock)), column in zip(found.items(), panels.T, strict=True):
        for axes, measure in zip(column, (np.abs, lag_deg), strict=True):
            low = measure(field).min(axis=0)
            high = measure(field).max(axis=0)
            axes.fill_between(FREQUENCIES_HZ, low, high, color="#9ecae1", label="field, simulated")
            axes.plot(FREQUENCIES_HZ, measure(stock)[0], "--", color="#d55e00", label="stock, simulated")
            lines = axes.plot(FREQUENCIES_HZ, measure(real).T, color="k", alpha=0.35, linewidth=0.7)
            lines[0].set_label("IMRC's flights")
        column[0].set(title=title, ylabel="Gain over nominal", ylim=(0, None))
        column[1].set(xlabel="Frequency (Hz)", ylabel="Phase lag (°)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=110)


def main():
    flights, strengths = zip(*map(real_flight, sorted(Path(sys.argv[1]).glob("jana*"))), strict=True)
    print(f"{len(flights)} flights; motor strength {min(strengths):.2f} to {max(strengths):.2f}")
    found = {}
    for title, axes in (("Rotor speed", ["rotor"]), ("Roll and pitch", "xy"), ("Yaw", "z")):
        real = np.array([flight[axis] for flight in flights for axis in axes])
        found[title] = real, simulated("field", axes, 100), simulated("stock", axes[:1], 1)
        for index in range(len(FREQUENCIES_HZ)):
            print(f"| {title} | {FREQUENCIES_HZ[index]} | {' | '.join(spans(each, index) for each in found[title])} |")
    draw(found, Path("docs/response.png"))


if __name__ == "__main__":
    main()
