"""The serial protocol of the panel at github.com/mheinri/OpenSourceRIS, as its README describes it."""

import numpy as np

from bult_ros.model.errors import BultError
from bult_ros.model.site import ElementArray
from bult_ros.model.types import Complex

BAUD_RATE = 115_200  # with 8 data bits, no parity and one stop bit
SIDE = 16  # rows, and elements in a row
ACKNOWLEDGED, BOOTED = b"#OK", b"#READY"  # the starts of two lines from the panel


def check_panel(surface: ElementArray) -> None:
    """Refuse a surface that is not such a panel."""
    if (surface.rows, surface.elements, surface.phase_bits) != (SIDE, SIDE, 1):
        raise BultError(
            f"surface {surface.name} has {surface.rows} x {surface.elements} elements and phase_bits"
            f" {surface.phase_bits}; a serial panel has {SIDE} x {SIDE} and phase_bits 1"
        )


def pattern_command(weights: Complex) -> bytes:
    """The line that activates the elements whose weight is -1.

    Seen from the front, a site's element 0 is at the bottom left. The panel's first bit is at the top left.
    """
    active = (weights.real < 0).reshape(SIDE, SIDE)[::-1]
    return b"!0x" + np.packbits(active).tobytes().hex().upper().encode() + b"\n"
