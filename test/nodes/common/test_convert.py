import array
import sys

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from bult_ros.messages.cloud import encode_cloud
from bult_ros.nodes.common.convert import cloud_message, header_message, signal_message


def test_large_fields_reach_rclpy_as_arrays_which_it_need_not_check_byte_by_byte():
    assigned = []

    def watch(frame, event, _):
        if event == "call" and frame.f_code.co_name == "data" and "value" in frame.f_locals:
            assigned.append(type(frame.f_locals["value"]))

    sys.setprofile(watch)
    try:
        signal_message(header_message(1, ""), np.ones((100, 17), complex))
        cloud_message(header_message(1, ""), encode_cloud(np.zeros(1000, [("x", "<f4")])))
    finally:
        sys.setprofile(None)
    assert assigned == [array.array, array.array]
