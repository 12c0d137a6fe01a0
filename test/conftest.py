"""Fixtures for all tests."""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from support.extras import SkipMissingExtra

from bult_ros.files.site_file import load_site

sys.meta_path.append(SkipMissingExtra())


def pytest_collection_modifyitems(config, items):
    """DDS's discovery can take seconds on a busy machine, so a node's test gets a second try. The summary lists it."""
    for item in items:
        if item.nodeid.startswith("test/nodes/") and config.pluginmanager.hasplugin("rerunfailures"):
            item.add_marker(pytest.mark.flaky(reruns=1))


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
