"""Draws and saves an export's figures in a second process, while the first one simulates and tabulates.

The slow imports are late here, so that the second process can be started before the first has loaded anything.
"""

import gc
import pickle
from collections.abc import Iterator, Mapping, Sequence
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from groundstation.isolation import Isolated

if TYPE_CHECKING:
    from groundstation.analysis.report.findings import Findings
    from groundstation.analysis.study import Study

NAMES = ("differences", "errors", "flight", "throw", "overlay", "starts", "replay")  # in a report's order
SUFFIXES = (".pdf", ".svg", ".png", ".csv")


class SavedFigure(NamedTuple):
    """A figure as the content of its files, and as the report shows it."""

    name: str
    caption: str
    files: Mapping[str, bytes]  # by suffix
    picture: bytes  # a PNG


class FigureProcess:
    """The process for one export. Call `start_measurements`, `start_comparisons` and `figures` in this order."""

    def __init__(self) -> None:
        self._process = Isolated(None, _serve)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._process.__exit__(*error)

    def start_measurements(self, study: "Study", columns: int, examples: Sequence[int]) -> None:
        """Start on the figures that need no simulated prediction. Raises InputError at once for a bad example."""
        from groundstation.analysis.report.examples import check_chosen

        check_chosen(study.groups, examples)
        self._send(study, columns, examples)

    def start_comparisons(self, findings: "Findings") -> None:
        """Start on the figures that depend on the simulated predictions."""
        self._send(findings)

    def figures(self) -> Iterator[SavedFigure]:
        """Yield each figure as it is finished."""
        return self._process.results()

    def _send(self, *arguments: object) -> None:
        # As bytes, because the thread that receives them would otherwise import modules while the other one does.
        self._process.send(pickle.dumps(arguments))


def _serve(inbox: SimpleQueue[Any]) -> Iterator[SavedFigure]:
    gc.disable()  # The process is short-lived, and searching for garbage would take a tenth of its time.
    from groundstation.analysis.report import figure_files

    figure_files.warm_up()
    study, columns, examples = pickle.loads(inbox.get())
    yield from figure_files.save_measurements(study, columns, examples)
    [findings] = pickle.loads(inbox.get())
    yield from figure_files.save_comparisons(findings, columns)
