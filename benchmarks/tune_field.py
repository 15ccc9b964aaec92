"""Finds every law's shipped gains for `field` with `tune`, and prints them beside those shipped. Simulated; 10 minutes.

Each law gets two searches, the second from the end of the first. All laws share `rotorBoost`, so the baseline,
`tau_2`, goes first and chooses it. The `field` preset has one set for the paper's laws, as the paper does:
the geometric mean of their gains, and the selector of `tau_b`, which fails more with another's.
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

from groundstation.campaign.presets import load_preset
from groundstation.control.laws import ERROR_SIZE
from groundstation.onboard.tables import LAWS
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.tuning.parameters import search_parameters
from groundstation.studies.tuning.tune import tune

SEEDS = (11, 12)  # the published figures use another
BASELINE = "tau_2"
SHARED = "rotorBoost"


def search(preset, law, folder):
    """Tune one law once for each seed, and return the settings that the last search found."""
    names = [parameter.setting.name for parameter in search_parameters(preset, law)]
    if law != BASELINE:
        names.remove(SHARED)
    out = Path(folder, f"{law}.yaml")
    for seed in SEEDS:
        began_s = time.monotonic()
        [tuned] = tune(shipped_vehicle("field"), preset, [law], out, lambda _: None, names, seed)
        print(f"{law}, in {time.monotonic() - began_s:.0f} s: {tuned.after}", flush=True)
        preset = load_preset(out)
    return tuned.settings


def print_beside_shipped(law, found, shipped):
    parameters = search_parameters(shipped, law, list(found))
    shipped_values = {parameter.setting.name: parameter.start for parameter in parameters}
    comparison = "as shipped" if found == shipped_values else f"SHIPPED: {shipped_values}"
    print(f"{law}: {found}; {comparison}", flush=True)


def main():
    start = load_preset(Path(__file__).with_name("untuned.yaml"))
    shipped = load_preset("field-equal")
    other_laws = [law for law in LAWS if law != BASELINE]
    tuned = {}
    with tempfile.TemporaryDirectory() as scratch:
        for law in (BASELINE, *other_laws):
            tuned[law] = search(start, law, scratch)
            if law == BASELINE:
                start = replace(start, settings={**start.settings, SHARED: tuned[law][SHARED]})
            print_beside_shipped(law, tuned[law], shipped)

    for setting in tuned["tau_b"]:
        laws = ["tau_b"] if setting.startswith("sel") else ERROR_SIZE
        mean = geometric_mean(tuned[law][setting] for law in laws)
        print(f"field: {setting} {mean:.3g}; shipped: {shipped.settings[setting]:g}")


if __name__ == "__main__":
    main()
