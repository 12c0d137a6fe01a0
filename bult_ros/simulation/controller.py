"""The hardware between a beam request and the weights that are in force."""

from collections import deque
from typing import NamedTuple

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.model.codes import DEFAULT_PILOTS, MAX_PILOTS, enough_pilots, pilot_codes
from bult_ros.model.errors import InputError
from bult_ros.model.site import Site
from bult_ros.model.types import Complex, Real
from bult_ros.simulation.config import SimulatorConfig


class Weights(NamedTuple):
    """What the hardware applies."""

    station: Complex
    elements: Complex  # of all surfaces, in one vector
    codes: Real | None  # (pilots, K) with coded pilots


class BeamController:
    """Applies requests late, seldom and with rounded phases. It cannot amplify: it keeps the power and the phases."""

    def __init__(self, site: Site, config: SimulatorConfig) -> None:
        self._shapes = [(array.size,) for array in (site.base_station, *site.surfaces)]
        bits = [min(filter(None, (each.phase_bits, config.phase_bits)), default=0) for each in site.surfaces]
        #: Between the phases that each surface has; 0 for any phase.
        self.phase_steps = np.array([each and 2 * np.pi / 2**each for each in bits])
        steps = self.phase_steps.repeat([surface.size for surface in site.surfaces])
        self._rounded = np.flatnonzero(steps)
        self._steps = steps[self._rounded]
        self._codes = None
        if config.pilot_mode == "coded":
            self._codes = pilot_codes(
                config.pilots if config.pilots > 1 else enough_pilots(DEFAULT_PILOTS, len(bits)), len(bits)
            )
        self._hold, self._slot = max(round((config.beam_period or 0.0) / config.slot_period), 1), 0
        self._pipeline: deque[Weights] = deque(maxlen=config.beam_delay + 1)
        #: What the newest request comes to.
        self.latest = self.realise(Beams(np.ones(self._shapes[0]), tuple(map(np.ones, self._shapes[1:]))))

    def request(self, beams: Beams) -> None:
        """Take a request, which holds until the next. A bad one raises InputError and changes nothing."""
        self.latest = self.realise(beams)

    def advance(self) -> Weights:
        """The next slot's weights. The hardware takes the newest request in the first slot of each beam period.

        What was requested before the first slot is in force from the first slot, whatever the delay.
        """
        self._pipeline.append(self._pipeline[-1] if self._slot % self._hold else self.latest)
        self._slot += 1
        return self._pipeline[0]

    def realise(self, beams: Beams) -> Weights:
        """What the hardware makes of a request."""
        shapes = [np.shape(weights) for weights in (beams.base_station, *beams.surfaces)]
        if shapes != self._shapes:
            found, wanted = ([int(np.prod(shape)) for shape in each] for each in (shapes, self._shapes))
            raise InputError("beam shape", f"the request has arrays of {found} elements, and the site {wanted}")
        station, elements = np.asarray(beams.base_station, complex), np.concatenate(beams.surfaces, dtype=complex)
        norm, moduli = np.sqrt(np.vdot(station, station).real), abs(elements)
        if not (0 < norm < np.inf and moduli.min() > 0 and moduli.max() < np.inf):
            raise InputError("beam values", "weights must be finite, and no surface element's or whole array's zero")
        elements /= moduli
        if len(self._rounded):
            elements[self._rounded] = np.exp(
                1j * self._steps * np.rint(np.angle(elements[self._rounded]) / self._steps)
            )
        return Weights(station / norm, elements, self._checked(beams.codes))

    def _checked(self, codes: Real | None) -> Real | None:
        """A request without codes gets the usual ones. Only coded pilots have any."""
        if codes is None or self._codes is None:
            return self._codes
        codes, surfaces = np.array(codes), self._codes.shape[1]
        if codes.shape[1:] != (surfaces,) or not 0 < len(codes) <= MAX_PILOTS or ((codes != 1) & (codes != -1)).any():
            raise InputError("beam codes", f"codes must be 1 to {MAX_PILOTS} rows of +1 or -1 for {surfaces} surfaces")
        return codes.real
