"""What a robot would hear at each place of a map, on the simulator's channel."""

from typing import NamedTuple

import numpy as np

from bult_ros.beamforming.aim import Aim
from bult_ros.beamforming.directional import DirectionalBeamformer
from bult_ros.beamforming.station import StationWeights
from bult_ros.model.links import Links
from bult_ros.model.types import Complex, Real
from bult_ros.simulation.installation import Installation


class Paths(NamedTuple):
    """At M places."""

    powers: (
        Real  # (M, K) of the straight paths for a unit of power, under focused beams and even shares; zero in a shadow
    )
    gains: Complex  # (M, K + 1, paths) under the tracker's beams, as in `Waves`; no paths where there is no echo
    arrivals: Real  # (M, K + 1, paths, 3)


def trace_paths(installation: Installation, links: Links, places: Real) -> Paths:
    """The paths to arrays at the places (M, 3)."""
    count, budget = len(links.sizes), installation.budget
    fields = abs(installation.feeds @ StationWeights(links.station_steering).weights)
    # Phases that are rounded to steps of s keep the share sinc(s / 2) of a beam's amplitude.
    focused = np.add.reduceat(fields, installation.starts) * np.sinc(installation.controller.phase_steps / (2 * np.pi))
    beamformer, echoing = DirectionalBeamformer(links, np.random.default_rng(0)), links.site.room or budget.physical
    powers, gains, arrivals = [], [], []
    for place in places:
        factors, lengths, departures = (each[:count, :1] for each in installation.scene.trace(place)[:3])
        powers.append((focused * (abs(factors) * budget.amplitudes(lengths, departures))[:, 0]) ** 2)
        if echoing:
            beams = beamformer.design(Aim(place, np.zeros((3, 3))))
            waves = installation.waves(installation.emit(installation.controller.realise(beams)), place)
            gains.append(waves.gains)
            arrivals.append(waves.arrivals)
    shape = (len(places), count + 1, len(gains[0][0]) if echoing else 0)
    return Paths(np.array(powers), np.reshape(gains, shape), np.reshape(arrivals, (*shape, 3)))
