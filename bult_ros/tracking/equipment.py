"""What a tracker builds once from the site as it is believed and from the calibration."""

from typing import NamedTuple

from bult_ros.beamforming.focus import Focuser
from bult_ros.model.antennas import RobotArray, robot_array
from bult_ros.model.calibration import Calibration
from bult_ros.model.links import Links
from bult_ros.model.site import Site
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.front_end.aperture import Aperture
from bult_ros.tracking.front_end.snapshots import calibration_weights
from bult_ros.tracking.setup import Setup, plan_setup


class Equipment(NamedTuple):
    """All of a tracker's tracks and searches share it, and none changes it."""

    links: Links
    array: RobotArray
    aperture: Aperture
    focuser: Focuser
    setup: Setup


def equip(site: Site, config: TrackerConfig, calibration: Calibration) -> Equipment:
    links, array = Links(site), robot_array(config, site.wavelength)
    aperture = Aperture(array.phases, calibration_weights(calibration.gains))
    return Equipment(links, array, aperture, Focuser(links), plan_setup(site, config))
