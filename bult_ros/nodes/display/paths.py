"""The markers of the paths from the base station over each surface to the robot."""

import numpy as np
from visualization_msgs.msg import Marker

from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.nodes.display.shapes import Pen, Shapes

PRESENT = 0.5  # presence from which a path counts as live: more likely there than not
LIVE, BLOCKED = Pen((0.2, 0.85, 0.4, 0.6), 0.07), Pen((1.0, 0.15, 0.15, 1.0), 0.25)


def path_markers(shapes: Shapes, site: Site, array_position: Real | None, presence: Real) -> list[Marker]:
    """Blocked paths are the wider ones. Without the position of the robot's array, all are deleted."""
    live, blocked = [], []
    if array_position is not None:
        for surface, share in zip(site.surface_positions, presence, strict=True):
            if share >= PRESENT:
                live += [site.base_station.position, surface, surface, array_position]
            else:
                blocked += [surface, array_position]
    return [
        shapes.lines("live_paths", np.array(live), LIVE),
        shapes.lines("blocked_paths", np.array(blocked), BLOCKED),
    ]
