"""Flies each law on the simulated vehicles, on a seed that was not used for tuning. Prints Markdown tables."""

from groundstation.campaign.presets import load_preset
from groundstation.onboard.laws import our_law
from groundstation.onboard.tables import LAWS
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.throws import fly_throws, summarize
from testbed.seeds import EVALUATION_SEED

THROWS = 1000
FIELD = shipped_vehicle("field")
STOCK = shipped_vehicle("stock")
HEADING = "Recovered | Stabilization (s) | Settling (s) | Cut aloft | Hard | Near | Drift (m) | Highest (m)"
# Each is a vehicle, a preset, and what is changed in the preset.
DEPARTURES = {
    "the paper's gains, 6 ms of delay": (FIELD.changed(loop_delay_s=0.006), "stock", {}),
    "the same on `stock`": (STOCK.changed(loop_delay_s=0.006), "stock", {}),
    "`rotorBoost` 0": (FIELD, "field", {"rotorBoost": 0}),
    "29 g, nominal inertia and motors": (
        FIELD.changed(mass_kg=0.029, inertia_scale=1, motor_strength=1),
        "field",
        {"mass": 0.029, "jxx": 16.57e-6, "jyy": 16.66e-6},
    ),
    "two decks, 34.7 g": (FIELD.changed(mass_kg=0.0347), "field", {"mass": 0.0347}),
    "upgrade kit, set up for it": (
        FIELD.changed(mass_kg=0.0325, full_thrust_n=0.18, yaw_lever_m=0.00516),
        "field",
        {"mass": 0.0325, "maxThrust": 0.18, "yawLever": 0.00516},
    ),
    "kit motors on a standard build": (FIELD.changed(motor_strength=1.8), "field", {}),
    "a kit build on standard motors": (FIELD.changed(motor_strength=0.6), "field", {}),
}


def print_rows(title, vehicle, preset_name, changes, laws):
    """Print a table's row for each law, flown with these changes to the preset."""
    for law in laws:
        settings = load_preset(preset_name).settings_for(law) | changes
        row = summarize(list(fly_throws(vehicle, our_law(law), settings, THROWS, EVALUATION_SEED)))
        print(
            f"| {title} | `{law}` | {row['recovered']} | {row['mean_s']:.3f} ± {row['sem_s']:.3f} "
            f"| {row['settling_mean_s']:.3f} | {row['cut_aloft']} | {row['hard_landings']} | {row['near_thrower']} "
            f"| {row['drift_mean_m']:.1f}, {row['drift_p95_m']:.1f}, {row['worst_drift_m']:.0f} "
            f"| {row['highest_m']:.1f} |",
            flush=True,
        )


def main():
    print(f"| Wind (m/s) | Law | {HEADING} |")
    for wind_m_s in (0, 3, 5):
        print_rows(wind_m_s, FIELD.in_wind(wind_m_s), "field-equal", {}, LAWS)

    print(f"\n| Case | Law | {HEADING} |")
    for case, (vehicle, preset_name, changes) in DEPARTURES.items():
        print_rows(case, vehicle, preset_name, changes, ["tau_2"])
    print_rows("the `field` preset, whose gains they share", FIELD, "field", {}, ["tau_b", "tau_1", "tau_2"])
    print_rows("`paper`, with `paper-guess`", shipped_vehicle("paper"), "paper-guess", {}, ["tau_b", "tau_2"])
    for name in ("paper", "stock"):
        print_rows(f"`{name}`", shipped_vehicle(name), name, {}, ["tau_b", "tau_2", "tau_sat"])


if __name__ == "__main__":
    main()
