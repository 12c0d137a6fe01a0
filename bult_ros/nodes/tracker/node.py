"""bult_tracker: a lifecycle node, which activates itself unless `autostart` is false."""

import sys
import traceback
from collections.abc import Callable
from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from bult_ros.messages.config import InputConfig
from bult_ros.model.errors import BultError
from bult_ros.nodes.common.clock import LazyClock
from bult_ros.nodes.common.entities import Entities
from bult_ros.nodes.common.frames import HAS_TF
from bult_ros.nodes.common.parameters import Parameters
from bult_ros.nodes.common.spin import run
from bult_ros.nodes.tracker.config import SETTINGS, NodeConfig
from bult_ros.nodes.tracker.nav2 import ManagerBond
from bult_ros.nodes.tracker.session import Session

SUCCESS, FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE
NO_TF = (
    "tf2_ros is not installed: no transform is broadcast, initialpose must be in the site's frame, "
    "and the mountings come from imu_rpy, array_axis or array_rpy, and array_offset"
)


class TrackerNode(LifecycleNode):
    """Localizes one robot; docs/node.md lists its topics and parameters."""

    def __init__(self) -> None:
        super().__init__("bult_tracker")
        self._session: Session | None = None
        self._bond: ManagerBond | None = None
        self._failure: Exception | None = None
        self._lazy_clock = LazyClock(self)
        self._settings = Parameters(self, *SETTINGS, section="bult_tracker", on_change=self._retune)
        self._managed = not self._settings[NodeConfig].autostart
        self._refuse_invalid_transitions()
        if self._managed:
            self._settings.locked = False
        else:
            for trigger in (self.trigger_configure, self.trigger_activate):
                trigger()
                if self._failure:
                    raise self._failure

    def on_configure(self, _: Any) -> TransitionCallbackReturn:
        self._entities = Entities(self)
        outcome = self._attempt("configure", self._configure)
        self._entities.seal()
        if outcome != SUCCESS:
            self._entities.destroy()
        return outcome

    def on_activate(self, _: Any) -> TransitionCallbackReturn:
        return self._attempt("activate", self._activate)

    def on_deactivate(self, _: Any) -> TransitionCallbackReturn:
        if self._session:
            self._session.pause()
        if self._bond:
            self._bond.close()
            self._bond = None
        return SUCCESS

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        self.on_deactivate(state)
        if self._session:
            self._entities.destroy()
        self._session, self._settings.locked = None, False
        return SUCCESS

    on_shutdown = on_error = on_cleanup

    def destroy_node(self) -> None:
        self.on_deactivate(None)  # the bond's thread must not publish on a destroyed node
        super().destroy_node()

    def _attempt(self, transition: str, action: Callable[[], None]) -> TransitionCallbackReturn:
        try:
            action()
        except Exception as error:  # rclpy would swallow it
            self._failure = error
            if self._managed:
                cause = error if isinstance(error, BultError) else traceback.format_exc()
                self.get_logger().error(f"cannot {transition}: {cause}")
            return FAILURE
        return SUCCESS

    def _configure(self) -> None:
        self._session, self._settings.locked = Session(self, self._settings, self._lazy_clock), True
        position = self._settings[InputConfig].initial_position
        start = "searching the area" if position is None else f"starting at {position}"
        site, surfaces = self._settings[NodeConfig].site, len(self._session.site.surfaces)
        self.get_logger().info(f"site {site} with {surfaces} surface{'s' * (surfaces > 1)}; {start}")
        if not HAS_TF:
            self.get_logger().warning(NO_TF)

    def _activate(self) -> None:
        self._bond = ManagerBond(self) if self._managed else None
        if self._session:
            self._session.start()

    def _retune(self) -> None:
        if self._session:
            self._session.retune()

    def _refuse_invalid_transitions(self) -> None:
        """rclpy raises in its service, and so ends the process, when asked for a transition that the state lacks."""
        service = next(each for each in self.services if each.srv_name.endswith("/change_state"))
        change_state = service.callback

        def guarded(request: Any, response: Any) -> Any:
            try:
                return change_state(request, response)
            except RuntimeError:
                self.get_logger().warning(f"no transition {request.transition.id} leads from the present state")
                return response

        service.callback = guarded


def main() -> int:
    return run(TrackerNode)


if __name__ == "__main__":
    sys.exit(main())
