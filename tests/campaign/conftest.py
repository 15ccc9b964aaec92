"""Campaigns as the releases wrote them. They are in format 1, and cost nothing to fly."""

import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def example(tmp_path):
    """A copy of the example: two recoveries each of tau_b and tau_2, with no review and no history."""
    return shutil.copytree(ROOT / "logs/example-simulated", tmp_path / "example")


@pytest.fixture
def with_conditions(tmp_path):
    """A copy of release 0.2's blind campaign, which has conditions, a law in C, reviews and a history."""
    return shutil.copytree(ROOT / "tests/released/0.2/flown", tmp_path / "flown")
