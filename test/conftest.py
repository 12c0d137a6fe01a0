"""Fixtures for all tests."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from bult_ros.files.site_file import load_site


@pytest.fixture(scope="session")
def paper_site():
    return load_site("paper")


@pytest.fixture(scope="session")
def hall_site():
    return load_site("hall")
