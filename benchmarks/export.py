"""Time and memory of `export` for 75 and 750 trials, and of `analyze` for an hour of 500 Hz log."""

import os
import shutil
import struct
import subprocess
import sys
import tempfile
import time
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from groundstation.campaign.folder import read_campaign

COMMAND = [sys.executable, "-m", "groundstation"]
CAMPAIGN = ["--laws", "tau_b,tau_2,tau_sat", "--trials", "25", "--preset", "field-equal", "--vehicle", "field"]
RUNS = 3
POLL_PERIOD_S = 0.1
LOG_DURATION_S = 3600
LOG_RATE_HZ = 500
LOG_VARIABLES = ("stabilizer.roll", "stabilizer.pitch", "stabilizer.yaw", "gyro.x", "gyro.y", "gyro.z")
SD_EVENT_ID = 0xFFFF


def children_cpu_s():
    """Return the CPU time of all finished child processes and theirs. Windows reports none."""
    times = os.times()
    return times.children_user + times.children_system


def resident_bytes(process):
    """Return the memory of a process and its children, or 0 if one of them has just ended."""
    try:
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    except psutil.NoSuchProcess:
        return 0


def print_cost(title, *arguments):
    """Print a command's best times over several runs, imports included, and the peak memory of all its processes."""
    command = [*COMMAND, *map(str, arguments)]
    times_s = []
    cpu_times_s = []
    peak_bytes = 0
    for _ in range(RUNS):
        started_s = time.monotonic()
        started_cpu_s = children_cpu_s()
        with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak_bytes = max(peak_bytes, resident_bytes(process))
                time.sleep(POLL_PERIOD_S)
        assert process.returncode == 0
        times_s.append(time.monotonic() - started_s)
        cpu_times_s.append(children_cpu_s() - started_cpu_s)
    print(f"{title}: {min(times_s):.1f} s, {min(cpu_times_s):.1f} CPU s, {peak_bytes / 1e6:.0f} MB", flush=True)


def write_long_logs(folder):
    """Write the same swinging flight as an SD-deck log and as CSV, and return their paths."""
    layout = [("event", "<u2"), ("time_us", "<u8"), *((name, "<f4") for name in LOG_VARIABLES)]
    rows = np.zeros(LOG_DURATION_S * LOG_RATE_HZ, layout)
    rows["event"] = SD_EVENT_ID
    rows["time_us"] = 1_000_000 // LOG_RATE_HZ * np.arange(len(rows))
    for phase_rad, name in enumerate(LOG_VARIABLES):
        rows[name] = 20 * np.sin(rows["time_us"] * 1e-6 + phase_rad)

    # The header declares format version 2, and one event with its name and variables.
    header = b"\xbc" + struct.pack("<HHH", 2, 1, SD_EVENT_ID) + b"fixedFrequency\0"
    header += struct.pack("<H", len(LOG_VARIABLES)) + "".join(f"{name}(f)\0" for name in LOG_VARIABLES).encode()
    data = header + rows.tobytes()
    sd_log = folder / "log00"
    sd_log.write_bytes(data + struct.pack("<I", zlib.crc32(data)))

    columns = {name: rows[name].astype(float) for name in LOG_VARIABLES}
    csv_log = folder / "log.csv"
    pd.DataFrame({"time_ms": rows["time_us"] // 1000, **columns}).to_csv(csv_log, index=False)
    return sd_log, csv_log


def repeat_trials(campaign, times):
    """Append this many further copies of every trial to a campaign."""
    trials = read_campaign(campaign).trials
    for number, trial in enumerate(trials * times, start=len(trials) + 1):
        folder = shutil.copytree(trial.folder, trial.folder.with_name(f"{number:04d}"))
        replace(trial, number=number, folder=folder).save()


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        campaign = folder / "campaign"
        run = [*COMMAND, "run", "--uri", "virtual", *CAMPAIGN, "--speed", "1000", "--out", campaign]
        subprocess.run(run, check=True, capture_output=True)
        print_cost("export of 75 trials", "export", campaign, "--out", folder / "out")
        repeat_trials(campaign, times=9)
        print_cost("export of 750 trials", "export", campaign, "--out", folder / "out")
        for log in write_long_logs(folder):
            print_cost(f"analyze of an hour at 500 Hz, {log.name}, {log.stat().st_size / 1e6:.0f} MB", "analyze", log)


if __name__ == "__main__":
    main()
