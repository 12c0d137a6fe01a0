"""The serial back end against panels on pseudo-terminals."""

import dataclasses

import numpy as np
import pytest
import serial
from support.panel import Panel, eventually

from bult_ros import Beams, BultError, load_site
from bult_ros.nodes.controller.config import ControllerConfig
from bult_ros.nodes.controller.serial_panels import SerialPanels
from bult_ros.nodes.controller.serial_port import PanelPort

LAB = load_site("lab")
SITE = dataclasses.replace(
    LAB, surfaces=tuple(dataclasses.replace(each, spacing=0.02, row_spacing=0.013) for each in LAB.surfaces)
)
NEVER = 600.0  # s; a time-out that no test reaches

# The README's examples, by where the active elements lie for a viewer in front: x to the right, z up, in spacings.
EXAMPLES = {
    "0" * 64: lambda x, _: x > 99,
    "F" * 64: lambda x, _: x < 99,
    "8" + "0" * 63: lambda x, z: (x < -7) & (z > 7),
    "0" * 63 + "1": lambda x, z: (x > 7) & (z < -7),
    "FF00" * 16: lambda x, _: x < 0,
    "F" * 32 + "0" * 32: lambda _, z: z > 0,
}


@pytest.fixture
def panels(tmp_path):
    panels = [Panel(tmp_path / surface.name) for surface in SITE.surfaces]
    yield panels
    for panel in panels:
        panel.pull_out()


@pytest.fixture
def connect(panels):
    def connect(timeout):
        opened.append(SerialPanels(SITE, ", ".join(str(panel.path) for panel in panels), timeout))
        return opened[-1]

    opened = []
    yield connect
    for backend in opened:
        backend.close()


def pattern(seed):
    return Beams(np.ones(1), tuple(np.random.default_rng(seed).choice([1 + 0j, -1], (4, 256))))


def shows(panels, beams):
    return all(np.array_equal(panel.weights, weights) for panel, weights in zip(panels, beams.surfaces, strict=False))


def test_the_protocols_own_examples_reach_the_wire_from_every_wall(panels, connect):
    backend = connect(NEVER)
    for count, (digits, active) in enumerate(EXAMPLES.items(), 1):
        weights = []
        for surface in SITE.surfaces:
            right = np.cross(surface.position - SITE.area.centre, [0, 0, 1])  # of a viewer who faces the wall
            right = np.sign(right @ surface.axis) * surface.axis
            offsets = (surface.element_positions - surface.position) / [0.02, 0.02, 0.013]
            weights.append(np.where(active(offsets @ right, offsets[:, 2]), -1, 1 + 0j))
        backend.send(Beams(np.ones(1), tuple(weights)))
        eventually(lambda count=count: all(port.acknowledged == count for port in backend.ports.values()))
        assert {panel.heard[-1] for panel in panels} == {f"!0x{digits}".encode()}


def test_a_slow_panel_stalls_no_other_and_gets_only_the_newest(panels, connect):
    backend, slow = connect(NEVER), panels[3]
    slow.deaf = True
    for seed in range(10):
        backend.send(beams := pattern(seed))
        eventually(lambda beams=beams: shows(panels[:3], beams) and slow.heard)
    slow.deaf = False
    slow.reboot()
    eventually(lambda: shows(panels, beams))
    assert len(slow.heard) == 2


def test_a_pattern_is_sent_again_until_it_is_acknowledged(panels, connect):
    backend = connect(0.05)
    panels[0].deaf = True
    backend.send(pattern(0))
    eventually(lambda: len(panels[0].heard) > 1 and "did not acknowledge" in backend.ports["west"].problem)
    panels[0].deaf = False
    eventually(lambda: shows(panels, pattern(0)) and not backend.ports["west"].problem)


def test_a_panel_that_was_pulled_out_or_restarted_gets_its_pattern_back(panels, connect):
    backend = connect(NEVER)
    backend.send(pattern(0))
    eventually(lambda: shows(panels, pattern(0)))
    panels[3].pull_out()
    backend.send(pattern(1))
    eventually(lambda: shows(panels[:3], pattern(1)) and "No such file" in backend.ports["south"].problem)
    panels[3].plug_in()
    eventually(lambda: shows(panels, pattern(1)) and not backend.ports["south"].problem)
    panels[0].reboot()
    eventually(lambda: shows(panels, pattern(1)))


def test_what_cannot_work_is_refused():
    with pytest.raises(BultError, match="cannot flip within a slot.*switched"):
        ControllerConfig(serial_ports="a,b,c,d")
    two_bits = dataclasses.replace(SITE, surfaces=[dataclasses.replace(each, phase_bits=2) for each in SITE.surfaces])
    for site, ports, words in (
        (SITE, "a,b,c", "one port for each of west, north"),
        (SITE, "a,b,c,./a", "twice"),
        (two_bits, "a,b,c,d", "west has 16 x 16 elements and phase_bits 2"),
        (LAB, "a,b,c,d", "west has spacing 0.027. and row_spacing 0.027.; a serial panel has 0.020"),
        (dataclasses.replace(SITE, carrier_frequency=28e9), "a,b,c,d", "carrier_frequency is 28 GHz"),
    ):
        with pytest.raises(BultError, match=words):
            SerialPanels(site, ports, 1.0)


def test_a_port_that_is_held_says_by_whom(tmp_path):
    panel = Panel(tmp_path / "panel")
    with serial.Serial(str(panel.path), exclusive=True):
        port = PanelPort(str(panel.path), NEVER)
        eventually(lambda: "a second bult_controller" in port.problem)
        port.close()
    panel.pull_out()
