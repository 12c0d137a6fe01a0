"""Skips a test that imports an extra which is not installed, as under `colcon test` with only rosdep's packages."""

import pytest

EXTRAS = ("cvxpy", "evo", "joblib", "matplotlib", "rosbags", "tqdm")


class SkipMissingExtra:
    """The last finder on `sys.meta_path`, which is asked only for what no other has found."""

    def find_spec(self, name, *_):
        if name in EXTRAS:
            pytest.skip(f"needs the Python package {name}", allow_module_level=True)
