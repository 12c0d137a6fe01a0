from support.dds import DEEP, Graph

# isort: split
from sensor_msgs.msg import Image

from bult_ros.nodes.common.batch import Batch
from bult_ros.nodes.tracker.backlog import Backlog


def test_a_queued_signal_keeps_the_request_that_stood_when_it_came_and_needs_no_other_to_be_taken():
    with Graph() as graph:
        batch, asked, taken = Batch(), [], []
        batch.adopt(queue := graph.node.create_subscription(Image, "/signal", lambda _: None, DEEP))
        batch.paused, radio = True, graph.advertise(Image, "/signal")
        backlog = Backlog(
            graph.node, queue, lambda _: asked.append(request) or request, lambda: taken.extend(backlog.take())
        )
        for number, request in enumerate(["old", "new"], 1):
            radio.publish(Image(width=number))
            graph.wait(lambda wanted=request: backlog.collect() or wanted in asked, "the signal")
        graph.wait(lambda: len(taken) == 2, "the backlog's own turn")
        assert [(image.width, beams) for image, beams in taken] == [(1, "old"), (2, "new")]
