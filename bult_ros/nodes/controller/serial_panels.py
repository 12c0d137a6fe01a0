"""The back end that drives OpenSourceRIS panels, one serial port each."""

from pathlib import Path
from typing import Any

from bult_ros.model.beams import Beams
from bult_ros.model.errors import BultError
from bult_ros.model.site import Site
from bult_ros.nodes.controller.open_source_ris import check_panel, pattern_command
from bult_ros.nodes.controller.serial_port import PanelPort


class SerialPanels:
    """A port that is not there yet is no error: its cable may be put in later."""

    def __init__(self, site: Site, ports: str, timeout: float) -> None:
        paths = [path.strip() for path in ports.split(",")]
        names = [surface.name for surface in site.surfaces]
        if len(paths) != len(names) or not all(paths):
            raise BultError(f"serial_ports must name one port for each of {', '.join(names)}, and is {ports!r}")
        if len({Path(path).resolve() for path in paths}) < len(paths):
            raise BultError(f"serial_ports names one port twice: {ports}")
        for surface in site.surfaces:
            check_panel(surface, site.carrier_frequency)
        self.ports = {name: PanelPort(path, timeout) for name, path in zip(names, paths, strict=True)}

    def send(self, beams: Beams, _: Any = None) -> None:
        for port, weights in zip(self.ports.values(), beams.surfaces, strict=True):
            port.show(pattern_command(weights))

    def close(self) -> None:
        for port in self.ports.values():
            port.close()
