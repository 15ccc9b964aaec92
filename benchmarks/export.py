"""Time and memory of `export` for 50 and 500 trials, and of `analyze` for an hour of 500 Hz log."""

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


def timed(title, *arguments):
    """The best of three runs, imports included."""
    times_s, peak_bytes = [], 0
    for _ in range(3):
        started_s = time.monotonic()
        with psutil.Popen(
            [*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as run:
            while run.poll() is None:
                peak_bytes = max(peak_bytes, run.memory_info().rss)
                time.sleep(0.02)
        assert run.returncode == 0
        times_s.append(time.monotonic() - started_s)
    print(f"{title}: {min(times_s):.1f} s, {peak_bytes / 1e6:.0f} MB")


def write_hour_logs(folder):
    names = [*(f"stabilizer.{axis}" for axis in ("roll", "pitch", "yaw")), *(f"gyro.{axis}" for axis in "xyz")]
    rows = np.zeros(3600 * 500, [("event", "<u2"), ("time", "<u8"), *((name, "<f4") for name in names)])
    rows["event"], rows["time"] = 0xFFFF, 2000 * np.arange(len(rows))
    for place, name in enumerate(names):
        rows[name] = 20 * np.sin(rows["time"] * 1e-6 + place)
    data = (
        b"\xbc\2\0\1\0\xff\xfffixedFrequency\0\6\0"
        + "".join(f"{name}(f)\0" for name in names).encode()
        + rows.tobytes()
    )
    (folder / "log00").write_bytes(data + struct.pack("<I", zlib.crc32(data)))
    table = pd.DataFrame({"time_ms": rows["time"] // 1000, **{name: rows[name].astype(float) for name in names}})
    table.to_csv(folder / "log.csv", index=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder, campaign = Path(scratch), Path(scratch, "campaign")
        subprocess.run(
            [*COMMAND, "run", "--uri", "virtual", "--speed", "100", "--out", campaign], check=True, capture_output=True
        )
        timed("export of 50 trials", "export", campaign, "--out", folder / "out")
        flown = read_campaign(campaign).trials
        for number, trial in enumerate(flown * 9, start=len(flown) + 1):
            replace(
                trial, number=number, folder=shutil.copytree(trial.folder, trial.folder.with_name(f"{number:04d}"))
            ).save()
        timed("export of 500 trials", "export", campaign, "--out", folder / "out")
        write_hour_logs(folder)
        for name in ("log00", "log.csv"):
            timed(
                f"analyze of an hour at 500 Hz, {name}, {(folder / name).stat().st_size / 1e6:.0f} MB",
                "analyze",
                folder / name,
            )
