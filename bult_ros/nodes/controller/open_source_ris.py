"""The serial protocol of the panel at github.com/mheinri/OpenSourceRIS, as its README describes it."""

import numpy as np

from bult_ros.model.errors import BultError
from bult_ros.model.site import ElementArray
from bult_ros.model.types import Complex

BAUD_RATE = 115_200  # with 8 data bits, no parity and one stop bit
SIDE = 16  # rows, and elements in a row
PITCH = (0.020, 0.013)  # m between the elements of a row, and between the rows
PITCH_TOLERANCE = 0.0005  # m, half the last digit of those
BAND = (5.15e9, 5.875e9)  # Hz in which its two states differ
ACKNOWLEDGED, BOOTED = b"#OK", b"#READY"  # the starts of two lines from the panel


def check_panel(surface: ElementArray, carrier_frequency: float) -> None:
    """Refuse a surface that is not such a panel, as its beams would then point elsewhere."""
    if (surface.rows, surface.elements, surface.phase_bits) != (SIDE, SIDE, 1):
        raise BultError(
            f"surface {surface.name} has {surface.rows} x {surface.elements} elements and phase_bits"
            f" {surface.phase_bits}; a serial panel has {SIDE} x {SIDE} and phase_bits 1"
        )
    if not np.allclose((surface.spacing, surface.row_spacing), PITCH, rtol=0, atol=PITCH_TOLERANCE):
        raise BultError(
            f"surface {surface.name} has spacing {surface.spacing:.4f} and row_spacing {surface.row_spacing:.4f};"
            f" a serial panel has {PITCH[0]:.3f} and {PITCH[1]:.3f}"
        )
    if not BAND[0] <= carrier_frequency <= BAND[1]:
        raise BultError(
            f"the site's carrier_frequency is {carrier_frequency / 1e9:g} GHz;"
            f" a serial panel works from {BAND[0] / 1e9:g} to {BAND[1] / 1e9:g} GHz"
        )


def pattern_command(weights: Complex) -> bytes:
    """The line that activates the elements whose weight is -1.

    Seen from the front, a site's element 0 is at the bottom left. The panel's first bit is at the top left.
    """
    active = (weights.real < 0).reshape(SIDE, SIDE)[::-1]
    return b"!0x" + np.packbits(active).tobytes().hex().upper().encode() + b"\n"
