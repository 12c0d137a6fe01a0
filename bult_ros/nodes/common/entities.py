"""Takes a group of topics, services and timers off a node again."""

from rclpy.node import Node


class Entities:
    """All that is made on the node after this object, also by libraries such as tf2_ros, until `seal`."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._before = self._present()
        self._own: set[tuple[str, object]] = set()

    def seal(self) -> None:
        self._own = self._present() - self._before

    def destroy(self) -> None:
        for kind, entity in self._own:
            getattr(self._node, f"destroy_{kind}")(entity)
        self._own = set()

    def _present(self) -> set[tuple[str, object]]:
        kinds = ("publisher", "subscription", "service", "timer")
        return {(kind, entity) for kind in kinds for entity in getattr(self._node, f"{kind}s")}
