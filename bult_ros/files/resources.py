"""Finds the files of config/ in a checkout, a pip installation or a colcon workspace."""

from pathlib import Path

from bult_ros.model.errors import BultError


def config_path(name: str) -> Path:
    """The path of a shipped file, such as `hall_site.yaml`."""
    package = Path(__file__).absolute().parents[1]
    installed = [prefix / "share" / "bult_ros" / "config" for prefix in package.parents]
    for folder in [package.resolve().parent / "config", *installed]:
        if (folder / name).is_file():
            return folder / name
    raise BultError(f"the shipped file config/{name} was not found near {package}; reinstall bult_ros")
