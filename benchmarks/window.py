"""The window's speed and memory. Needs a display: `xvfb-run -s "-screen 0 1366x768x24 -dpi 96"` will do.

The drone runs in another process, as a real one would not cost this computer anything.
"""

import contextlib
import os
import random
import subprocess
import sys
import tempfile
import threading
import time

import numpy as np
import psutil
from PyQt5.QtCore import QEvent, Qt, QTimer
from PyQt5.QtGui import QKeyEvent

from groundstation.gui.window import Window, make_application
from groundstation.station.life import Event, Step
from testbed.rig import running

START_UP = """
import os
from groundstation.cli import main
from groundstation.gui.widgets.banner import Banner
Banner.paintEvent = lambda *_: (print(flush=True), os._exit(0))
main()
"""


def run_for(application, duration_s):
    QTimer.singleShot(int(1000 * duration_s), application.exit)
    application.exec()


@contextlib.contextmanager
def flying(application, speed):
    """A window that flies throw after throw. Also gives the list of (paint time, newest packet's age)."""
    command = [sys.executable, "-m", "groundstation", "virtual", "--port", "0", "--speed", str(speed)]
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        window, paints, arrivals = Window(), [], {}
        window.show()
        window.setup.drone.connect_to(server.stdout.readline().strip())
        run_for(application, 2)
        window.setup.trials.setValue(1000)
        window.setup.start()
        station, canvas = window.experiment.station, window.fly.live
        add, paint = station.live.add, canvas.paintEvent

        def note_arrival(sample):
            arrivals[station.live.received + 1] = time.monotonic()
            add(sample)

        def note_paint(event):
            paint(event)
            now_s, shown = time.monotonic(), [n for n in list(arrivals) if n <= canvas.drawn_samples]
            if shown:
                paints.append((now_s, [now_s - arrivals.pop(n) for n in shown][:: max(int(speed), 1)]))

        station.live.add, canvas.paintEvent = note_arrival, note_paint
        operator = QTimer(window)
        operator.timeout.connect(lambda: window.fly.arm() if station.view.step == Step.READY else None)
        operator.setObjectName("operator")
        operator.start(1500)  # long enough for the last throw to be drawn
        run_for(application, 2)
        paints.clear()
        yield window, paints
        window.close()


def lag_ms(paints):
    return 1000 * np.percentile([lag for _, lags in paints for lag in lags], 95)


def stop_delays_ms(application, window, goes_on, pause_s=(0.15, 0.25)):
    """From a key event posted at a random moment, as a keyboard would, to the packet leaving cflib.

    Also whether the drone may have been live at each.
    """
    driver = window.experiment.station._connection.drone.transport._driver
    send, sent, delays, was_live = driver.send_packet, threading.Event(), [], []

    def note_send(packet):
        send(packet)
        if (packet.port, packet.channel, bytes(packet.data[2:])) == (2, 2, b"\0\0") and not sent.is_set():
            delays.append(time.monotonic())
            sent.set()

    def press_keys():
        while goes_on(len(delays)):
            time.sleep(random.uniform(*pause_s))
            sent.clear()
            was_live.append(window.experiment.station.view.step.may_be_live)
            pressed_s = time.monotonic()
            application.postEvent(window, QKeyEvent(QEvent.KeyPress, Qt.Key_Escape, Qt.NoModifier))
            assert sent.wait(2)
            delays[-1] -= pressed_s

    driver.send_packet = note_send
    sent.set()
    presser = threading.Thread(target=press_keys)
    presser.start()
    while presser.is_alive():
        run_for(application, 1)
    driver.send_packet = send
    return 1000 * np.array(delays), np.array(was_live)


def print_delays(when, delays_ms):
    figures = "median {:.1f}, 95th percentile {:.1f}, worst {:.1f} ms".format(*np.percentile(delays_ms, [50, 95, 100]))
    print(f"Stop key to packet, {when}: {figures} of {len(delays_ms)}", flush=True)


def stops_during_jobs(application, window):
    window.findChild(QTimer, "operator").stop()
    while not window.experiment.station.view.step.allows(Event.ARM):
        run_for(application, 0.5)
    window.pages.setCurrentWidget(window.tune)
    run_for(application, 1)
    for name, start in {"a fit": window.tune.fit_button.click, "a tune": window.tune.tune_button.click}.items():
        start()
        print_delays(f"during {name}", stop_delays_ms(application, window, lambda _: window.tune.jobs.is_busy)[0])
        assert "Wrote" in window.tune.report.toPlainText(), window.messages.text_label.text()
        run_for(application, 1)
    window.export()
    print_delays(
        "during an export",
        stop_delays_ms(application, window, lambda _: "Exporting" in window.messages.text_label.text())[0],
    )


def main():
    started_s = time.monotonic()
    with subprocess.Popen([sys.executable, "-c", START_UP], stdout=subprocess.PIPE) as program:
        program.stdout.readline()
        print(f"window up in {time.monotonic() - started_s:.2f} s")

    application, process = make_application(), psutil.Process()
    with flying(application, speed=1) as (window, paints):
        process.cpu_percent()
        run_for(application, 40)
        print(f"{len(paints) / 40:.1f} frames a second, {process.cpu_percent():.0f} % of one core")
        print(f"packet to paint, 95th percentile: {lag_ms(paints):.0f} ms")
        window.findChild(QTimer, "operator").setInterval(250)
        delays_ms, was_live = stop_delays_ms(application, window, lambda count: count < 200, pause_s=(0.1, 0.9))
        print_delays("while it may be live", delays_ms[was_live])
        print_delays("between throws", delays_ms[~was_live])
        stops_during_jobs(application, window)

    with flying(application, speed=20) as (window, paints):
        live = window.experiment.station.live
        for minutes in range(10, 61, 10):
            while live.received < minutes * 6000:
                assert live.age_s < 10, "the data stopped"
                run_for(application, 1)
            print(f"drone minute {minutes}: {process.memory_info().rss / 1e6:.0f} MB, lag {lag_ms(paints):.0f} ms")
            paints.clear()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        os.environ["XDG_CONFIG_HOME"] = f"{scratch}/settings"
        main()
