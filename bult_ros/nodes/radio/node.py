"""bult_radio: turns GNU Radio's stream and the controller's flips into `signal`."""

import sys

from rclpy.node import Node
from sensor_msgs.msg import Image, PointCloud2

from bult_ros.files.site_file import load_site
from bult_ros.messages.alignment import SIGNAL
from bult_ros.messages.flips import PANEL_FLIPS, decode_flips
from bult_ros.nodes.common.batch import Batch
from bult_ros.nodes.common.clock import ros_seconds, steady_timer
from bult_ros.nodes.common.convert import header_message, signal_message
from bult_ros.nodes.common.nearest import Nearest
from bult_ros.nodes.common.parameters import Parameters
from bult_ros.nodes.common.reports import ERROR, NO_SITE, OK, REPORT_PERIOD, WARN, Reports
from bult_ros.nodes.common.spin import run
from bult_ros.nodes.common.topics import DEEP, advertise
from bult_ros.nodes.radio.config import RadioConfig
from bult_ros.radio.baseband import CHUNK_TIME
from bult_ros.radio.receiver import Receiver
from bult_ros.radio.source import ZmqSource


class RadioNode(Node):
    def __init__(self) -> None:
        self._source: ZmqSource | None = None
        super().__init__("bult_radio")
        settings = Parameters(self, RadioConfig, section="bult_tracker")  # a site's array is its trackers'
        config = settings[RadioConfig]
        self._site_given, self._frame = "site" in settings.given, config.array_frame or config.base_frame
        self._names = [surface.name for surface in load_site(config.site).surfaces]
        self._receiver = Receiver(config.sample_rate, config.channels, self._names, config.slot_period)
        self._reports, self._signal = Reports(self), advertise(self, Image, SIGNAL)
        self._source = ZmqSource(config.stream, self._receiver, self._reports.drops)
        self._flips, self._told = Batch(), (False, False)
        self._flips.paused = True  # they are of no use before the samples
        for subscription in Nearest(self, PointCloud2, PANEL_FLIPS, SIGNAL, self._on_flips, DEEP).subscriptions:
            self._flips.adopt(subscription)
        steady_timer(self, CHUNK_TIME, self._poll)
        steady_timer(self, REPORT_PERIOD, self._report)
        self.get_logger().info(f"{config.channels} channels at {config.sample_rate:g} S/s from {config.stream}")

    def destroy_node(self) -> None:
        if self._source:
            self._source.close()
        super().destroy_node()

    def _on_flips(self, cloud: PointCloud2) -> None:
        with self._reports.drops.catching(PANEL_FLIPS):
            self._receiver.add_flips(decode_flips(cloud, len(self._names)))

    def _poll(self) -> None:
        assert self._source is not None
        self._flips.read()
        for stamp, samples in self._source.poll():
            self._signal.publish(signal_message(header_message(stamp, self._frame), samples))

    def _report(self) -> None:
        reports, (problems, summary, values) = self._reports, self._receiver.light.report()
        for matter, text in (problems | ({} if self._site_given else {"no_site": NO_SITE})).items():
            reports.warn(matter, text)
        if (heard := (bool(summary), values["slots"] != "0")) != self._told:
            self._told = heard
            if summary:
                self.get_logger().info(summary)
        texts = [*problems.values(), *reports.recent_drops()]
        level = ERROR if not heard[1] else WARN if texts else OK
        status = reports.status(
            "radio", level, " | ".join(filter(None, [*texts, summary])), values | reports.drop_counts()
        )
        reports.publish(ros_seconds(self), [status])


def main() -> int:
    return run(RadioNode)


if __name__ == "__main__":
    sys.exit(main())
