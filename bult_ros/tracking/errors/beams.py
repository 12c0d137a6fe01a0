"""The errors of each surface's beam: where it points, in the cosines to its two sides, and how strong it is.

| Block | Stands for | Stays alike over |
|---|---|---|
| `pointing` | The survey's error of orientation, and the echoes of the feed | For ever |
| `squint` | The echoes of the path, above all the floor's, and the pattern's own errors | `SQUINT_LENGTH` |
| `level` | The log of all that the path's power is known up to | `LEVEL_LENGTH` |
| `fading` | The beat of the path with its echoes | `FADING_LENGTH` |

An echo can pull a beam's peak by only a part of the beam's width, so the sizes are given in such widths.
"""

import numpy as np

from bult_ros.beamforming.focus import pointing_variances
from bult_ros.model.links import Links
from bult_ros.model.types import Real
from bult_ros.tracking.errors.bias import LIFETIME
from bult_ros.tracking.filter.blocks import Block, Cause, Sizes

POINTING, SQUINT, LEVEL, FADING = "pointing", "squint", "level", "fading"
# Standard deviations along a level side and along an upright one, in the way from a beam's peak to its first null.
POINTING_ERRORS, SQUINT_ERRORS = np.array([0.04, 0.2]), np.array([0.06, 0.2])
SQUINT_LENGTH, FADING_LENGTH = 1.0, 0.3  # m
LEVEL_ERROR, LEVEL_LENGTH = 3.0, 500.0  # in log power about the first that was heard, and m
FADING_ERROR = 0.5  # in log power
WIDEST = 0.25  # of a beam, in cosines, that the sizes are taken for: that of eight elements


def beam_errors(links: Links, shares: Real) -> Real:
    """(K, 2) variances along each surface's sides, for errors of these shares of its beam's width."""
    upright = links.planes[:, :, 2] ** 2
    widths = np.where(links.counts > 1, np.minimum(links.beam_widths, WIDEST), 0.0)
    return widths**2 * ((1 - upright) * shares[0] ** 2 + upright * shares[1] ** 2)


def pointing_errors(links: Links) -> Real:
    """(K, 2) variances of the block `pointing`."""
    return beam_errors(links, POINTING_ERRORS) + pointing_variances(links) * (links.counts > 1)


def squint_cause(links: Links) -> Cause:
    """Its size is a factor on the squint's variances. Beyond the last, a beam says no more than its side lobes do."""
    deviations = np.sqrt(beam_errors(links, SQUINT_ERRORS)).ravel()
    return Cause(SQUINT, SQUINT, lambda jacobian, _: jacobian * deviations, first=1.0, least=1.0, most=25.0)


def beam_blocks(links: Links, sizes: Sizes) -> list[Block]:
    paths, squints = len(links.sizes), squint_cause(links).size(sizes) * beam_errors(links, SQUINT_ERRORS)
    return [
        Block(POINTING, pointing_errors(links).ravel(), by_path=True),
        Block(SQUINT, squints.ravel(), LIFETIME, SQUINT_LENGTH, by_path=True),
        Block(LEVEL, np.full(paths, LEVEL_ERROR**2), length=LEVEL_LENGTH, by_path=True),
        Block(FADING, np.full(paths, FADING_ERROR**2), LIFETIME, FADING_LENGTH, by_path=True),
    ]
