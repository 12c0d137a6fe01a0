"""Builds the measurements of a `Setup`."""

from bult_ros.tracking.array.knowledge import ArrayKnowledge
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.equipment import Equipment
from bult_ros.tracking.measurements.beam_strength.measurement import BeamStrength
from bult_ros.tracking.measurements.directions.measurement import Directions
from bult_ros.tracking.measurements.printed.measurement import PrintedAlgorithm
from bult_ros.tracking.measurements.radio import RadioMeasurement
from bult_ros.tracking.measurements.requests import Requests
from bult_ros.tracking.measurements.sight import Geometry
from bult_ros.tracking.start import Start


def radio_measurements(
    equipment: Equipment,
    config: TrackerConfig,
    geometry: Geometry,
    requests: Requests,
    start: Start,
    known: ArrayKnowledge,
) -> list[RadioMeasurement]:
    if config.algorithm == "printed":
        return [PrintedAlgorithm(equipment, requests)]
    setup, measurements = equipment.setup, list[RadioMeasurement]()
    if setup.directions:
        measurements.append(Directions(equipment, config, geometry, requests, start, known))
    if setup.strength:
        measurements.append(BeamStrength(equipment.links, geometry, requests, setup.by_strength))
    return measurements
