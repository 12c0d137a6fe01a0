"""What Nav2 expects of AMCL beyond topics, each where its package is installed: a bond, and `set_initial_pose`."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node

from bult_ros.nodes.common.batch import Batch
from bult_ros.nodes.common.entities import Entities

try:
    from bondpy.bondpy import Bond
except ImportError:
    Bond = None
try:
    from nav2_msgs.srv import SetInitialPose
except ImportError:
    SetInitialPose = None

HAS_BOND = Bond is not None
HEARTBEAT_PERIOD = 0.1  # s, as Nav2's own servers; the manager waits half its bond_timeout for the first
ENDLESS = 1e9  # s
NO_BOND = "bondpy is not installed, so there is no bond; set the lifecycle manager's bond_timeout to 0"


class ManagerBond:
    """The heartbeat by which Nav2's lifecycle manager knows that an active node lives.

    Once the bond is formed, or has failed to form, this end stops listening: all of Nav2 beats on the one topic. It has
    no use for the manager's heartbeat, and bondpy raises the second time that a node misses one.
    """

    def __init__(self, node: Node) -> None:
        self._entities, self._bond = Entities(node), None
        if not HAS_BOND:
            node.get_logger().warning(NO_BOND)
            return
        self._heard = Batch()
        self._bond = Bond(node, "bond", node.get_name(), on_broken=self._stop_listening, on_formed=self._stop_listening)
        self._bond.heartbeat_period, self._bond.heartbeat_timeout = HEARTBEAT_PERIOD, ENDLESS
        self._bond.start()
        self._heard.adopt(self._bond.sub)
        self._entities.seal()

    def close(self) -> None:
        if self._bond:
            self._bond.shutdown()
        self._entities.destroy()  # bondpy leaves its topics on the node's lists

    def _stop_listening(self) -> None:
        self._heard.paused = True


def offer_set_initial_pose(node: Node, take: Callable[[PoseWithCovarianceStamped], None]) -> None:
    """AMCL's service, which does what a message on `initialpose` does."""

    def serve(request: Any, response: Any) -> Any:
        take(request.pose)
        return response

    if SetInitialPose is not None:
        node.create_service(SetInitialPose, "set_initial_pose", serve)
