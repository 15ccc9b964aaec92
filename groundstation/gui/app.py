"""Starts the application."""

import signal
import sys
from types import TracebackType

from groundstation.errors import GroundstationError
from groundstation.experiment.request import RunRequest
from groundstation.experiment.signals import QUIT_SIGNALS
from groundstation.experiment.virtual_drone import VIRTUAL_URI
from groundstation.gui.requirements import window_problem
from groundstation.link.drivers import check_uri


def open_window(uri: str | None, demo: RunRequest | None = None) -> None:
    """Show the window until it is closed. It connects to `uri` at once, or flies the `demo` campaign by itself."""
    if uri and uri != VIRTUAL_URI:
        check_uri(uri)
    if problem := window_problem():
        raise GroundstationError(problem)
    # Importing Qt can abort the process, so it comes after the check.
    from groundstation.gui.window import Window, make_application

    application = make_application()
    window = Window()

    def on_error(_: type[BaseException], error: BaseException, __: TracebackType | None) -> None:
        window.report_error(error)

    sys.excepthook = on_error  # PyQt's default is to abort, which would leave the drone armed.
    for number in QUIT_SIGNALS:
        signal.signal(number, lambda *_: application.exit())
    with window.experiment:
        try:
            window.show()
            if demo:
                window.run_demo(demo)
            else:
                window.recall()
                if uri:
                    window.setup.drone.connect_to(uri)
            application.exec()
        finally:
            window.experiment.stop()  # Closing the speaker can take a moment.
            window.speaker.close()
