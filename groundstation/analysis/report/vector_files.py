"""Saves figures as PDF and SVG. Embedding their fonts takes a third of an export's time, so a second process can do it.

Matplotlib is imported late here, so that the second process can be started before this one has loaded it.
"""

import io
import multiprocessing
import pickle
import signal
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".pdf", ".svg")
_TIMEOUT_S = 600


class VectorSaver:
    """A second process that saves figures.

    Start it early, so that it has loaded Matplotlib and its fonts by the time that there are figures.
    """

    def __enter__(self) -> Self:
        self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        self._pool.submit(_warm_up)
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def start_saving(self, figures: Mapping[str, "Figure"], folder: Path) -> Future[None]:
        """Start to save the figures, and return a future that is done when they are saved."""
        # The pool would pickle them later, on another thread, while the caller is drawing them.
        return self._pool.submit(_save_pickled, pickle.dumps(figures), folder)


@contextmanager
def saving_vectors(figures: Mapping[str, "Figure"], folder: Path, saver: VectorSaver | None) -> Iterator[None]:
    """Have the figures saved by the end of the `with` block: meanwhile by the saver, or else here, afterwards."""
    if saver is None:
        yield
        _save(figures, folder)
    else:
        saved = saver.start_saving(figures, folder)
        yield
        saved.result(_TIMEOUT_S)


def _save(figures: Mapping[str, "Figure"], folder: Path) -> None:
    from groundstation.analysis.report.print_style import styled

    with styled():
        for name, figure in figures.items():
            for suffix in SUFFIXES:
                figure.savefig(folder / f"{name}{suffix}")


def _save_pickled(pickled_figures: bytes, folder: Path) -> None:
    _save(pickle.loads(pickled_figures), folder)


def _warm_up() -> None:
    """Load Matplotlib and its fonts in the second process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to report
    from matplotlib.figure import Figure

    from groundstation.analysis.report.names import in_figure
    from groundstation.analysis.report.print_style import styled

    with styled():
        figure = Figure()
        figure.suptitle(in_figure("tau_b"))
        figure.savefig(io.BytesIO(), format="pdf")
