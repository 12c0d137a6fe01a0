"""The signs by which the surfaces name themselves in a burst of coded pilots.

Whatever no surface reflects is the same in every pilot, but for a slow drift from Doppler and the carrier offset.
The receiver fits a quadratic for it, so the codes must differ from any quadratic. A code that is symmetric in time
is blind to any odd drift, and so is the product of two of them: such codes do not leak into each other to first order.
"""

from functools import cache

import numpy as np
from scipy.linalg import hadamard

from bult_ros.model.errors import BultError
from bult_ros.model.types import Real

DEFAULT_PILOTS, MAX_PILOTS = 16, 1024
DRIFT_TERMS = 3  # of the quadratic
SPARE_PILOTS = DRIFT_TERMS + 1  # one more shows the surfaces' own drift
DISTINCT = 0.25  # least share of a code's energy that the drift and the earlier codes must leave: 6 dB of noise


def pilot_times(pilots: int) -> Real:
    """The pilots' times from the middle of the burst, from -1 to 1."""
    return np.linspace(-1.0, 1.0, pilots)


def drift_terms(pilots: int) -> Real:
    """(pilots, 3): a constant, a ramp and a parabola."""
    return np.vander(pilot_times(pilots), DRIFT_TERMS, increasing=True)


def enough_pilots(pilots: int, surfaces: int) -> int:
    """These, or the next power of two that tells so many surfaces apart."""
    try:
        pilot_codes(pilots, surfaces)
    except BultError:
        return enough_pilots(1 << pilots.bit_length(), surfaces)
    return pilots


@cache
def pilot_codes(pilots: int, surfaces: int) -> Real:
    """(pilots, surfaces) of +1 and -1, read-only: Walsh codes, symmetric ones first, those least like a drift first."""
    size = 1 << (pilots - 1).bit_length()
    first = (size - pilots) // 2
    walsh = hadamard(size)[:, first : first + pilots]
    taken = np.linalg.qr(drift_terms(pilots))[0]
    overlaps = ((walsh @ taken) ** 2).sum(1).round(6)
    codes: list[Real] = []
    for code in walsh[np.lexsort((overlaps, (walsh != walsh[:, ::-1]).any(1)))]:
        rest = code - taken @ (code @ taken)
        if len(codes) < surfaces and rest @ rest > DISTINCT * pilots:
            codes.append(code * code[0])
            taken = np.column_stack((taken, rest / np.linalg.norm(rest)))
    if len(codes) < surfaces or pilots < surfaces + SPARE_PILOTS:
        enough = 1 << (max(surfaces + SPARE_PILOTS, pilots + 1) - 1).bit_length()
        raise BultError(f"{pilots} coded pilots cannot tell {surfaces} surfaces apart; set pilots to {enough}")
    table = np.array(codes, np.int8).T.copy()
    table.flags.writeable = False
    return table
