"""The controller's `markers`: the site, and every robot that it serves."""

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from bult_ros.messages.config import InputConfig
from bult_ros.messages.roster import Roster
from bult_ros.model.site import Site
from bult_ros.nodes.common.clock import steady_timer
from bult_ros.nodes.common.topics import MARKERS, advertise
from bult_ros.nodes.display.robot import member_markers
from bult_ros.nodes.display.shapes import MARKER_PERIOD, Shapes
from bult_ros.nodes.display.site import site_markers

USUAL_FRAME = f"/{InputConfig.base_frame}"  # ends most robots' names, and is left off their labels


class FleetDisplay:
    """A robot is drawn at its aim, which costs its radio link nothing. The markers of one that has left expire."""

    def __init__(self, node: Node, site: Site, roster: Roster) -> None:
        self._roster, self._shapes, self._site_markers = roster, Shapes(site, expiring=True), site_markers(site)
        self._publisher = advertise(node, MarkerArray, MARKERS)
        steady_timer(node, MARKER_PERIOD, self._publish)

    def _publish(self) -> None:
        if not self._publisher.get_subscription_count():
            return
        markers = list(self._site_markers)
        for number, (name, member) in enumerate(self._roster.members.items()):
            markers += member_markers(self._shapes, number, name.removesuffix(USUAL_FRAME), member.aim)
        self._publisher.publish(MarkerArray(markers=markers))
