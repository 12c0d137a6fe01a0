"""The field of an array of elements along rays that leave it, with the exact distance to each element."""

import numpy as np

from bult_ros.model.site import ElementArray
from bult_ros.model.types import Complex, Real


class Aperture:
    """One surface or the base station. It works in single precision, which NumPy's sine takes ten times as fast."""

    def __init__(self, array: ElementArray, wavenumber: float) -> None:
        self._wavenumber = wavenumber
        self._offsets = np.ascontiguousarray((wavenumber * array.plane_offsets @ array.plane).T, np.float32)
        self._squares = (self._offsets**2).sum(0)

    def radiate(self, currents: Complex, departures: Real, lengths: Real) -> Complex:
        """(rays, n): `sum(currents * exp(-1j * wavenumber * distance))` for each column of currents (elements, n).

        An element is farther than the centre by `q / (sqrt(length² + q) + length)`, which loses no digits, where
        `q = |offset|² - 2 length (offset . departure)`.
        """
        reach = (self._wavenumber * lengths[:, None]).astype(np.float32)
        excess = self._squares - 2 * reach * (departures.astype(np.float32) @ self._offsets)
        excess /= np.sqrt(abs(reach * reach + excess)) + reach
        parts = np.ascontiguousarray(currents, np.complex64).view(np.float32)
        sums = (np.cos(excess) @ parts).view(np.complex64) - 1j * (np.sin(excess) @ parts).view(np.complex64)
        return sums * np.exp(-1j * self._wavenumber * lengths)[:, None]
