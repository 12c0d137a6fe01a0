"""What a tracker builds once from the site as it is believed and from the calibration."""

from typing import NamedTuple

from bult_ros.beamforming.focus import Focuser
from bult_ros.model.antennas import RobotArray, robot_array
from bult_ros.model.calibration import Calibration
from bult_ros.model.floor import Floor, shaded_floor
from bult_ros.model.links import Links
from bult_ros.model.obstacles import Obstacles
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
    obstacles: Obstacles
    floor: Floor | None  # where obstacles hide so much that tracks and searches work on a `View`


def equip(site: Site, config: TrackerConfig, calibration: Calibration) -> Equipment:
    links, array = Links(site), robot_array(config, site.wavelength)
    aperture = Aperture(array.phases, calibration_weights(calibration.gains))
    setup, obstacles = plan_setup(site, config), Obstacles(site)
    height = (site.area.centre[2] if config.fixed_height is None else config.fixed_height) + array.centre[2]
    floor = shaded_floor(site.area, obstacles, height) if setup.full and config.pilot_mode != "shared" else None
    if floor:  # in an aisle, the racks' echoes bend a beam by more than the strength's model allows
        setup = setup._replace(reserve=False)
    return Equipment(links, array, aperture, Focuser(links), setup, obstacles, floor)
