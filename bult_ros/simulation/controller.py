"""The hardware between a beam request and the weights that are in force."""

from collections import deque

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.model.errors import InputError
from bult_ros.model.site import Site
from bult_ros.model.types import Complex
from bult_ros.simulation.config import SimulatorConfig


class BeamController:
    """Applies requests late and with rounded phases. It cannot amplify: it keeps the power and the phases only."""

    def __init__(self, site: Site, config: SimulatorConfig) -> None:
        self._shapes = [(array.elements,) for array in (site.base_station, *site.surfaces)]
        self._phase_step = 2 * np.pi / 2**config.phase_bits if config.phase_bits else 0.0
        self._pipeline: deque[tuple[Complex, Complex]] = deque(maxlen=config.beam_delay + 1)
        self._latest = self._realise(Beams(np.ones(self._shapes[0]), tuple(map(np.ones, self._shapes[1:]))))

    def request(self, beams: Beams) -> None:
        """Take a request, which holds until the next. A bad one raises InputError and changes nothing."""
        shapes = [np.shape(weights) for weights in (beams.base_station, *beams.surfaces)]
        if shapes != self._shapes:
            found, wanted = ([int(np.prod(shape)) for shape in each] for each in (shapes, self._shapes))
            raise InputError("beam shape", f"the request has arrays of {found} elements, and the site {wanted}")
        self._latest = self._realise(beams)

    def advance(self) -> tuple[Complex, Complex]:
        """The next slot's weights: the base station's, and all surfaces' in one vector.

        What was requested before the first slot is in force from the first slot, whatever the delay.
        """
        self._pipeline.append(self._latest)
        return self._pipeline[0]

    def _realise(self, beams: Beams) -> tuple[Complex, Complex]:
        station, elements = np.asarray(beams.base_station, complex), np.concatenate(beams.surfaces)
        norm, moduli = np.sqrt(np.vdot(station, station).real), abs(elements)
        if not (0 < norm < np.inf and moduli.min() > 0 and moduli.max() < np.inf):
            raise InputError("beam values", "weights must be finite, and no surface element's or whole array's zero")
        if self._phase_step:
            return station / norm, np.exp(1j * self._phase_step * np.rint(np.angle(elements) / self._phase_step))
        return station / norm, elements / moduli
