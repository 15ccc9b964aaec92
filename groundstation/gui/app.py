"""Starts the application."""

import signal
import sys
from types import TracebackType

from groundstation.errors import GroundstationError
from groundstation.experiment.request import RunRequest
from groundstation.experiment.virtual_drone import VIRTUAL_URI
from groundstation.gui.requirements import window_problem
from groundstation.link.drivers import check_uri
from groundstation.station.station import UNCONFIRMED_STOP


def open_window(uri: str | None, demo: RunRequest | None = None) -> None:
    if uri and uri != VIRTUAL_URI:
        check_uri(uri)
    if problem := window_problem():
        raise GroundstationError(problem)
    from groundstation.gui.window import Window, make_application

    application = make_application()
    window = Window()

    def on_error(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        """PyQt's default is to abort, which would leave the drone armed."""
        window.experiment.station.stop()
        window.tell(f"An internal error stopped the drone: {error!r}. Please report it.")
        sys.__excepthook__(kind, error, trace)

    sys.excepthook = on_error
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: application.exit())
    try:
        window.show()
        if demo:
            window.run_demo(demo)
        else:
            window.recall()
        if uri and not demo:
            window.setup.drone.connect_to(uri)
        application.exec()
    finally:
        window.speaker.close()
        if not window.experiment.close():
            raise GroundstationError(UNCONFIRMED_STOP)
