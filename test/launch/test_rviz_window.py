"""What a real rviz2 draws, on a virtual screen."""

import os
import re
import shutil
import signal

import numpy as np
import pytest
from support.dds import Graph
from support.launching import launch, require

from bult_ros.files.resources import config_path
from bult_ros.nodes.display.robot import COLOURS, MEMBER
from bult_ros.nodes.display.site import PANEL

require("rviz2")
pytestmark = pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb")

SCREEN = "1400x850x24"  # the shipped window
SCENE = np.s_[90:800, 480:1370]  # inside the picture beside the panels
DISPLAYS = np.s_[85:400, 46:215]  # their names
BACKGROUND = (40, 42, 48)
XWD_FIELDS, XWD_COLOUR_BYTES = {"header": 0, "width": 4, "height": 5, "colours": 19}, 12
SEEN = 100  # pixels of one colour that a viewer cannot miss
LIT, ALIKE = 100, 0.12  # the least level of a lit pixel, and how far its hue may be from a marker's
WARM = 100  # levels of red over blue in the name of a display with a warning or an error
TRACKING, NO_INPUT = COLOURS["tracking"], COLOURS["no input"]


class Screen:
    """Processes that the graph starts from now on open their windows here."""

    def __init__(self, graph):
        server = graph.start(
            ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-nocursor", "-screen", "0", SCREEN, "-fbdir", graph.folder]
        )
        number = graph.wait(lambda: re.search(r"^\d+$", server.log, re.MULTILINE), "Xvfb")[0]
        graph.environment |= {"DISPLAY": f":{number}", "QT_QPA_PLATFORM": "xcb"}
        self._file = graph.folder / "Xvfb_screen0"

    def pixels(self, part):
        data = self._file.read_bytes()
        header, width, height, colours = map(int, np.frombuffer(data, ">u4", 25)[list(XWD_FIELDS.values())])
        image = np.frombuffer(data, np.uint8, 4 * width * height, header + XWD_COLOUR_BYTES * colours)
        return image.reshape(height, width, 4)[part][..., 2::-1].astype(int)

    def count(self, colour):
        """The scene's pixels of a marker's colour, in any light."""
        pixels = self.pixels(SCENE)
        lit = pixels[pixels.max(-1) > LIT]
        hues = lit / lit.max(-1, keepdims=True)
        return np.count_nonzero(abs(hues - np.divide(colour[:3], max(colour[:3]))).max(-1) < ALIKE)

    def displays_are_well(self):
        names = self.pixels(DISPLAYS)
        return (names[..., 0] - names[..., 2] < WARM).all()


@pytest.fixture
def graph():
    with Graph() as graph:
        yield graph


def process_id(process, executable):
    return int(re.search(rf"\[{executable}-\d+\]: process started with pid \[(\d+)\]", process.log)[1])


def test_without_a_node_nothing_is_drawn(graph):
    screen = Screen(graph)
    graph.start(["ros2", "run", "rviz2", "rviz2", "-d", config_path("bult.rviz")])
    graph.wait(lambda: (screen.pixels(SCENE) == BACKGROUND).all(), "the file's background alone")


def test_the_demo_shows_the_robot_then_the_silence_and_then_only_the_site(graph):
    screen = Screen(graph)
    process = launch(graph, "demo.launch.py", site="lab")
    graph.wait(lambda: screen.count(TRACKING) > SEEN and screen.count(PANEL) > SEEN, "the robot and the panels")
    graph.wait(screen.displays_are_well, "all displays to be well")
    window, tracker = (os.getpriority(os.PRIO_PROCESS, process_id(process, name)) for name in ("rviz2", "bult_tracker"))
    assert window > tracker, "rviz must yield to the nodes"
    os.kill(process_id(process, "bult_sim"), signal.SIGKILL)
    graph.wait(lambda: screen.count(NO_INPUT) > SEEN and not screen.count(TRACKING), "NO INPUT")
    os.kill(process_id(process, "bult_tracker"), signal.SIGKILL)
    graph.wait(lambda: not screen.count(NO_INPUT), "the words to expire")
    assert screen.count(PANEL) > SEEN
    assert not re.search(r"\[rviz2-\d+\] \[(WARN|ERROR)", process.log), process.log


def test_a_fleet_shows_what_the_controller_and_the_trackers_know(graph):
    screen = Screen(graph)
    launch(graph, "demo.launch.py", site="lab", robots=2, use_sim_time=True)
    graph.wait(lambda: screen.count(MEMBER) > SEEN and screen.count(TRACKING) > SEEN, "the balls and the arrows")
    graph.wait(screen.displays_are_well, "all displays to be well")
