"""tau_sat against tau_2 in simulation, on seeds that were not used for tuning. Prints Markdown tables."""

from groundstation.onboard.tables import LAWS
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.throws import fly_throws, summarize
from groundstation.trials.presets import load_preset

SEED = 2026


def mismatches(vehicle):
    """True vehicles that differ from what the preset assumes."""
    return {
        "lag 30 ms": vehicle.changed(rotor_lag_s=0.03),
        "lag 90 ms": vehicle.changed(rotor_lag_s=0.09),
        "inertia −20 %": vehicle.changed(inertia_scale=0.8),
        "inertia +20 %": vehicle.changed(inertia_scale=1.2),
        "thrust −20 %": vehicle.changed(motor_strength=(0.8,) * 4),
        "one motor −10 %": vehicle.changed(motor_strength=(0.9, 1, 1, 1)),
        "gyro reads 1 % low": vehicle.changed(gyro_scale=0.99),
    }


def compare(name, vehicle, laws, count):
    variants = [load_preset(name).with_law(law).settings for law in laws]
    return dict(zip(laws, map(summarize, fly_throws(vehicle, variants, count, SEED)), strict=True))


if __name__ == "__main__":
    print(
        "| Vehicle | Law | Recovered | Stabilization (s) | Settling (s) | Both, "
        "over `tau_2`'s | Height lost (m) | Drift (m) | Top (m) | Landing (m/s) |"
    )
    for name, vehicle in ((name, shipped_vehicle(name)) for name in ("paper", "stock")):
        found = compare(name, vehicle, LAWS, 1000)
        for law, row in found.items():
            ratios = ", ".join(f"{row[key] / found['tau_2'][key]:.2f}" for key in ("mean_s", "settling_mean_s"))
            print(
                f"| `{name}` | `{law}` | {row['recovered']} | {row['mean_s']:.3f} ± {row['sem_s']:.3f} "
                f"| {row['settling_mean_s']:.3f} | {ratios} | {row['height_lost_m']:.2f} "
                f"({row['worst_height_lost_m']:.1f}) "
                f"| {row['drift_m']:.1f} ({row['worst_drift_m']:.0f}) | {row['top_height_m']:.1f} "
                f"({row['worst_top_height_m']:.0f}) | {row['landing_speed_m_s']:.2f} |"
            )
    print(
        "\n| Vehicle | Differs by | Recovered | Stabilization (s) | Settling (s) | Hover rate (rad/s) | "
        "Worst drift (m) |"
    )
    for name, vehicle in ((name, shipped_vehicle(name)) for name in ("paper", "stock")):
        for case, true_vehicle in mismatches(vehicle).items():
            ours, theirs = compare(name, true_vehicle, ("tau_sat", "tau_2"), 300).values()
            forms = {
                "recovered": "d",
                "mean_s": ".2f",
                "settling_mean_s": ".2f",
                "hover_rate_rad_s": ".2f",
                "worst_drift_m": ".0f",
            }
            cells = [f"{ours[key]:{form}} / {theirs[key]:{form}}" for key, form in forms.items()]
            print(f"| `{name}` | {case} | {' | '.join(cells)} |")
