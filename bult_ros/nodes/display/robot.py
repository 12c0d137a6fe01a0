"""The markers of a robot: where it is, how sure its tracker is, and in what state."""

import math

import numpy as np
from scipy.spatial.transform import Rotation
from visualization_msgs.msg import Marker

from bult_ros.model.types import Real
from bult_ros.nodes.display.shapes import Colour, Shapes
from bult_ros.tracking.estimate import Estimate

COLOURS: dict[str, Colour] = {
    "tracking": (1.0, 0.95, 0.2, 1.0),
    "coasting": (1.0, 0.5, 0.0, 1.0),
    "searching": (1.0, 0.4, 1.0, 1.0),
    "no input": (1.0, 0.15, 0.15, 1.0),
}
ELLIPSOID = (1.0, 1.0, 1.0, 0.35)
DEVIATIONS = 2.795  # of the 95% ellipsoid: the root of chi-square's quantile for three degrees of freedom
ARROW, LABEL_HEIGHT, BANNER_HEIGHT = np.array([3.0, 0.7, 0.7]), 1.3, 2.5  # in the site's unit


def robot_markers(shapes: Shapes, state: str, estimate: Estimate | None) -> list[Marker]:
    """An arrow with its error in words, as the ellipsoid is often under a pixel. With no pose, the state alone."""
    colour = COLOURS[state]
    if estimate is None:
        banner = shapes.text("state", 0, state.upper(), colour, shapes.box.centre, BANNER_HEIGHT)
        return [shapes.deleted("robot"), shapes.deleted("uncertainty"), banner]
    position, covariance = estimate.position, estimate.covariance[:3, :3]
    axes = Rotation.from_quat(estimate.orientation).as_matrix()
    reach = DEVIATIONS * math.sqrt(max(np.linalg.eigvalsh(covariance)[-1], 0.0))
    return [
        shapes.solid("robot", 0, Marker.ARROW, colour, position, axes, shapes.unit * ARROW),
        ellipsoid(shapes, "uncertainty", 0, position, covariance),
        label(shapes, "state", 0, f"{state}, within {reach:.2f} m", colour, position),
    ]


def ellipsoid(shapes: Shapes, namespace: str, number: int, position: Real, covariance: Real) -> Marker:
    variances, axes = np.linalg.eigh(covariance)
    size = 2 * DEVIATIONS * np.sqrt(variances.clip(0))
    return shapes.solid(namespace, number, Marker.SPHERE, ELLIPSOID, position, axes * np.linalg.det(axes), size)


def label(shapes: Shapes, namespace: str, number: int, text: str, colour: Colour, position: Real) -> Marker:
    """Words above a robot, clear of its arrow."""
    return shapes.text(namespace, number, text, colour, position + [0, 0, ARROW[0] * shapes.unit], LABEL_HEIGHT)
