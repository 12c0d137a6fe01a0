"""What a tracker builds once from the site as it is believed and from the calibration."""

from typing import NamedTuple

from bult_ros.beamforming.focus import Focuser
from bult_ros.model.antennas import RobotArray, robot_array
from bult_ros.model.calibration import Calibration
from bult_ros.model.links import Links
from bult_ros.model.site import Site
from bult_ros.tracking.angles.aperture import Aperture
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.front_end.snapshots import FrontEnd
from bult_ros.tracking.integrity.learner import Learner
from bult_ros.tracking.position.state import ErrorSizes


class Equipment(NamedTuple):
    """All of a tracker's tracks and searches share it."""

    links: Links
    array: RobotArray
    front: FrontEnd
    aperture: Aperture
    focuser: Focuser
    learner: Learner
    antenna_error: float  # RMS error of the calibration; zero if the antennas' errors are not estimated


def equip(site: Site, config: TrackerConfig, calibration: Calibration) -> Equipment:
    links, array, joint = Links(site), robot_array(config, site.wavelength), config.algorithm == "joint"
    front = FrontEnd(config, len(site.surfaces), calibration.gains)
    learner = Learner(ErrorSizes().with_echoes() if site.room and joint else ErrorSizes())
    antenna_error = max(config.calibration_error, calibration.error) * joint
    return Equipment(links, array, front, Aperture(array.phases, front.weights), Focuser(links), learner, antenna_error)
