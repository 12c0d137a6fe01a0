"""Fixtures for all tests."""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from support.extras import SkipMissingExtra

from bult_ros.files.site_file import load_site

sys.meta_path.append(SkipMissingExtra())


@pytest.fixture(scope="session")
def paper_site():
    return load_site("paper")


@pytest.fixture(scope="session")
def hall_site():
    return load_site("hall")


@pytest.fixture(scope="session")
def concrete_site():
    return load_site("concrete_hall")


@pytest.fixture(scope="session")
def lab_site():
    return load_site("lab")
