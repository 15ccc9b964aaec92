"""The station under faults, in real time and at full length. The tests run the short forms.

python -m benchmarks.faults lossy|swaps|stops|kills|tail|soak|chaos
"""

import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from functools import partial
from pathlib import Path

import pandas as pd

from groundstation.onboard.wire import SAMPLE_PERIOD_S
from testbed.chaos import play_chaos
from testbed.endurance import COMMAND, is_whole, kill_and_resume, soak, stop_is_delivered, swap_battery
from testbed.rig import eventually, radio_rig, running, udp_rig


def lossy_campaign(folder):
    """Fly 25 trials at 30 % loss each way."""
    with radio_rig(folder, speed=2, trials=25, laws=("tau_2",)) as rig:
        rig.faults.loss = 0.3
        trials = [rig.fly() for _ in range(25)]
    return {
        "whole recoveries": len([trial for trial in trials if is_whole(trial)]),
        "samples lost": sum(trial.samples_lost for trial in trials),
    }


def battery_swaps(folder, swaps=10):
    """Fly one trial after each battery swap, at 10 and at 20 % loss each way."""
    rng = random.Random(0)
    results = {}
    for loss in (0.1, 0.2):
        with_safelink = 0
        samples_lost = []
        with radio_rig(folder / str(loss), speed=2, trials=swaps, laws=("tau_2",)) as rig:
            rig.faults.loss = loss
            for _ in range(swaps):
                swap_battery(rig, off_s=rng.uniform(0.5, 3))
                if rig.dongle.drone_radio.uses_safelink:
                    with_safelink += 1
                samples_lost.append(rig.fly().samples_lost)
        results[loss] = {"swaps that ended with safelink": with_safelink, "samples lost in each trial": samples_lost}
    return results


def stops_delivered(folder, count=100):
    """Return how many of that many stops reach the drone over a lossy radio."""
    delivered = 0
    for seed in range(count):
        with radio_rig(folder / str(seed), speed=1, seed=seed) as rig:
            if stop_is_delivered(rig):
                delivered += 1
    return delivered


def lost_on_killing(folder, kills=6):
    """Return the most seconds between a killed station's last saved row and the drone's latest sample."""
    worst_s = 0.0
    for kill in range(kills):
        with udp_rig(speed=1) as rig:
            command = [*COMMAND, "run", "--uri", rig.uri, "--out", folder / str(kill)]
            with running(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as station:
                station.stdin.write(b"\n")
                station.stdin.flush()
                eventually(lambda: rig.truth.started)
                time.sleep(0.3 + 0.37 * kill)
                station.kill()
                samples_flown = rig.world.core.snapshot.sample.seq - rig.world.core.recorder.header.start_seq
        saved_s = pd.read_csv(folder / f"{kill}/trials/0001/samples.csv").t_s.max()
        worst_s = max(worst_s, samples_flown * SAMPLE_PERIOD_S - saved_s)
    return round(float(worst_s), 2)


def chaos(folder, seeds=10, rounds=30):
    """Play random mishaps over cflib's radio driver."""
    broken = []
    outcomes = Counter()
    for seed in range(seeds):
        found, counted = play_chaos(folder / str(seed), 100 + seed, rounds, partial(radio_rig, speed=20))
        broken += found
        outcomes += counted
    return {"broken promises": broken, "outcomes": dict(outcomes)}


if __name__ == "__main__":
    benchmark = {
        "lossy": lossy_campaign,
        "swaps": battery_swaps,
        "stops": stops_delivered,
        "kills": kill_and_resume,
        "tail": lost_on_killing,
        "soak": soak,
        "chaos": chaos,
    }[sys.argv[1]]
    with tempfile.TemporaryDirectory() as scratch:
        print(benchmark(Path(scratch)))
