"""Chooses the measurements that a site, an array and the settings allow."""

from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.equipment import Equipment
from bult_ros.tracking.measurements.directions.measurement import Directions
from bult_ros.tracking.measurements.printed.measurement import PrintedAlgorithm
from bult_ros.tracking.measurements.radio import RadioMeasurement
from bult_ros.tracking.measurements.requests import Requests
from bult_ros.tracking.measurements.sight import Geometry
from bult_ros.tracking.start import Start


def radio_measurements(
    equipment: Equipment, config: TrackerConfig, geometry: Geometry, requests: Requests, start: Start
) -> list[RadioMeasurement]:
    if config.algorithm == "printed":
        return [PrintedAlgorithm(equipment, requests)]
    return [Directions(equipment, config, geometry, requests, start)]
