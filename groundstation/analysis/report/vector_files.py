"""Saves figures as PDF and SVG in a second process. Embedding their fonts takes a third of an export's time."""

import io
import multiprocessing
import pickle
import signal
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path
from typing import Self

SUFFIXES = (".pdf", ".svg")
LONGEST_S = 600


def _warm_up() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to report
    from matplotlib.figure import Figure

    from groundstation.analysis.report.names import in_figure
    from groundstation.analysis.report.print_style import styled

    with styled():
        figure = Figure()
        figure.suptitle(in_figure("tau_b"))
        figure.savefig(io.BytesIO(), format="pdf")


def save_vectors(pickled_figures: bytes, folder: Path) -> None:
    from groundstation.analysis.report.print_style import styled

    with styled():
        for name, figure in pickle.loads(pickled_figures).items():
            for suffix in SUFFIXES:
                figure.savefig(folder / f"{name}{suffix}")


class VectorSaver:
    """Start it early, so that it has loaded Matplotlib and its fonts by the time that there are figures."""

    def __enter__(self) -> Self:
        self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
        self._pool.submit(_warm_up)
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def save(self, figures: object, folder: Path) -> Future[None]:
        return self._pool.submit(save_vectors, pickle.dumps(figures), folder)
