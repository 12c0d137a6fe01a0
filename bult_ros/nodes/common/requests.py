"""The `beam_request` and `pilot_codes` topics, from whichever node designs the beams."""

from builtin_interfaces.msg import Time
from rclpy.node import Node
from sensor_msgs.msg import Image, PointCloud2
from std_msgs.msg import Header

from bult_ros.messages.beam_request import BEAM_REQUEST, BeamCodec
from bult_ros.messages.pilot_codes import PILOT_CODES
from bult_ros.model.beams import Beams
from bult_ros.model.site import Site
from bult_ros.nodes.common.convert import cloud_message, codes_message
from bult_ros.nodes.common.topics import LATCHED, advertise


class RequestPublisher:
    """The codes never change, so they go out once, before the first request. Both topics are latched."""

    def __init__(self, node: Node, site: Site, coded: bool) -> None:
        self._codec, self._frame = BeamCodec(site), site.frame_id
        self._requests = advertise(node, PointCloud2, BEAM_REQUEST, LATCHED)
        self._codes = advertise(node, Image, PILOT_CODES, LATCHED) if coded else None
        self._codes_sent = False

    def send(self, beams: Beams, stamp: Time) -> None:
        """`stamp` is that of the signal which the beams answer."""
        header = Header(stamp=stamp, frame_id=self._frame)
        if self._codes and beams.codes is not None and not self._codes_sent:
            self._codes.publish(codes_message(header, beams.codes))
            self._codes_sent = True
        self._requests.publish(cloud_message(header, self._codec.encode(beams)))
