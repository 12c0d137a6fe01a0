"""The markers of a robot: where it is, how sure its tracker is, and in what state."""

import math

import numpy as np
from scipy.spatial.transform import Rotation
from visualization_msgs.msg import Marker

from bult_ros.beamforming.aim import Aim
from bult_ros.model.types import Real
from bult_ros.nodes.display.shapes import Colour, Shapes
from bult_ros.tracking.estimate import Estimate

NO_INPUT = "no input"  # a state of the node, beside those of its tracker
COLOURS: dict[str, Colour] = {
    "tracking": (1.0, 0.95, 0.2, 1.0),
    "coasting": (1.0, 0.5, 0.0, 1.0),
    "searching": (1.0, 0.4, 1.0, 1.0),
    NO_INPUT: (1.0, 0.15, 0.15, 1.0),
}
ELLIPSOID = (1.0, 1.0, 1.0, 0.25)
MEMBER = (0.3, 0.9, 0.9, 1.0)  # no state's colour, as a controller does not know its robots' states
DEVIATIONS = 2.795  # of the 95% ellipsoid: the root of chi-square's quantile for three degrees of freedom
ARROW, BALL = np.array([3.6, 0.55, 0.55]), np.full(3, 1.2)  # in the site's unit, as are the next
LABEL_RISE, LABEL_HEIGHT, BANNER_HEIGHT = 6.0, 1.5, 2.5  # the words clear an arrow that points away from the viewer
NAME_RISE, NAME_HEIGHT = 4.0, 1.3  # under the words


def robot_markers(shapes: Shapes, state: str, estimate: Estimate | None, locked: bool = False) -> list[Marker]:
    """An arrow with its error in words, as the ellipsoid is often under a pixel. With no pose, the state alone."""
    colour, above = COLOURS[state], np.array([0, 0, LABEL_RISE * shapes.unit])
    if estimate is None:
        banner = shapes.text("state", 0, state.upper(), colour, shapes.centre + above, BANNER_HEIGHT)
        return [shapes.deleted("robot"), shapes.deleted("uncertainty"), banner]
    position, covariance = estimate.position, estimate.covariance[:3, :3]
    axes = Rotation.from_quat(estimate.orientation).as_matrix()
    reach = DEVIATIONS * math.sqrt(max(np.linalg.eigvalsh(covariance)[-1], 0.0))
    words = f"{state}, phase locked, within {1e3 * reach:.0f} mm" if locked else f"{state}, within {reach:.2f} m"
    return [
        shapes.solid("robot", 0, Marker.ARROW, colour, position, axes, shapes.unit * ARROW),
        ellipsoid(shapes, "uncertainty", 0, position, covariance),
        shapes.text("state", 0, words, colour, position + above, LABEL_HEIGHT),
    ]


def member_markers(shapes: Shapes, number: int, name: str, aim: Aim) -> list[Marker]:
    """A robot as its controller knows it."""
    above = aim.position + [0, 0, NAME_RISE * shapes.unit]
    return [
        shapes.solid("fleet", number, Marker.SPHERE, MEMBER, aim.position, np.eye(3), shapes.unit * BALL),
        ellipsoid(shapes, "fleet_spreads", number, aim.position, aim.spread),
        shapes.text("fleet_names", number, name, MEMBER, above, NAME_HEIGHT),
    ]


def ellipsoid(shapes: Shapes, namespace: str, number: int, position: Real, covariance: Real) -> Marker:
    variances, axes = np.linalg.eigh(covariance)
    size = 2 * DEVIATIONS * np.sqrt(variances.clip(0))
    return shapes.solid(namespace, number, Marker.SPHERE, ELLIPSOID, position, axes * np.linalg.det(axes), size)
