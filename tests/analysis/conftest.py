"""Shortcuts that make these tests quick without changing any result."""

import gc

import pytest

from groundstation.analysis.samples import read_samples

_SAMPLES_BY_CONTENT = {}


@pytest.fixture(autouse=True)
def _no_forced_garbage_collection(monkeypatch):
    """statsmodels collects garbage in every Holm correction, which in a test process takes longer than the test."""
    monkeypatch.setattr(gc, "collect", lambda *_: 0)


@pytest.fixture(autouse=True)
def _each_samples_file_parsed_once(monkeypatch):
    """Most tests load copies of the same eight trials, and parsing them is most of the cost."""

    def read_once(path):
        content = path.read_bytes()
        if content not in _SAMPLES_BY_CONTENT:
            _SAMPLES_BY_CONTENT[content] = read_samples(path)
        return _SAMPLES_BY_CONTENT[content].copy()

    monkeypatch.setattr("groundstation.analysis.study.read_samples", read_once)
