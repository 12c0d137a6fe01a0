"""The array's deviation curve: by how much it misreads a direction, as a function of that direction in the body.

    error = scale * direction  +  sum over j of zernike[j](x, y) * coefficient[j]  +  ripple

x and y are the direction's components in the array's plane, and the ten Zernike polynomials go to the third degree.
Each coefficient has one value for each component that the array senses. The first is a phase ramp across the channels.
The ripple is what changes too fast for them, as metal near the array causes. It is a state of each path.

Coupling, the antennas' patterns and the channels' gains are no plane wave, so they also leave a residual. They bend a
direction about as far as noise of that residual's power would. So the coefficients' prior follows these sizes:

| Size | The mean square of |
|---|---|
| `ROUGHNESS` | the response's relative error that depends on the direction |
| `GAINS` | the channels' relative errors |

A wrong scale, a shear and a ramp leave no residual, so their priors are fixed. The block's tails are heavy.
"""

import math

import numpy as np

from bult_ros.model.antennas import RobotArray
from bult_ros.model.types import Real
from bult_ros.tracking.errors.bias import BIAS_CAUSE
from bult_ros.tracking.filter.blocks import Block, Sizes

DEVIATION, RIPPLE = "deviation", "ripple"
ROUGHNESS, GAINS = "roughness", "gains"
SCALE_ERROR = 0.02  # a tenth of a millimetre in the spacing at 28 GHz, or a carrier that is typed as its band's middle
SHEAR_ERROR = 0.003  # of each linear term: rows and columns that differ by 1%
# Of the Cramér-Rao bound at the residual's power, for each coefficient. In simulated arrays of 4 to 16 antennas,
# patterns bend a direction by one such deviation and coupling by up to three. This share gives two.
SMOOTH_SHARE = 0.25
# Of that bound, for the ripple: coupling leaves a tenth beside the polynomials, and scatterers all of it. From 20 cm
# away at 5 GHz, their phases change within these m and rad.
RIPPLE_SHARE, RIPPLE_LENGTH, RIPPLE_TURN = 0.7, 1.0, 0.2
ROUGH = 0.04**2  # -28 dB; a smoother array bends a direction no more than a room's echoes do
LEAST_ERROR = 1e-4  # rad of each coefficient, however clean the residual is
MOST_ERROR = 0.1  # rad, beyond which a component is of no use anyway
LIMIT = 0.2  # of the scale or a coefficient, beyond which the antennas were typed in another unit, or the pose is wrong
LIFETIME = 8 * 3600.0  # s: a shift, after which the array may have been handled
POLYNOMIALS = 10
SPANNED = 0.5  # of an axis that must lie in the array's span; of three at right angles, one always has over 0.57

# From the real and imaginary parts of 1, z, |z|², z², z |z|² and z³ to the polynomials, with a mean square of 1.
_ZERNIKE = np.zeros((12, POLYNOMIALS))
_ZERNIKE[[0, 2, 3, 4, 6, 7, 8, 9, 10, 11], range(POLYNOMIALS)] = np.sqrt([1, 4, 4, 12, 6, 6, 72, 72, 8, 8])
_ZERNIKE[[0, 2, 3], [3, 6, 7]] = -math.sqrt(3), -math.sqrt(32), -math.sqrt(32)


class Deviation:
    """The block holds the scale, and then each polynomial's coefficient along each of the `axes`."""

    def __init__(self, array: RobotArray) -> None:
        dimensions = len(array.basis)
        #: (D, 3) in the base. Unlike the array's `basis`, they are the same on any machine, so a file can rely on them.
        self.axes = _orthonormal(array.frame @ array.basis.T @ array.basis)[:dimensions]
        plane = _orthonormal(np.vstack((self.axes, array.frame)))
        self._plane, self._basis = plane[0] + 1j * plane[1], array.basis
        #: (antennas, D): each antenna's phase for a unit of direction along each axis.
        self.phases = array.phases @ array.basis @ self.axes.T
        self._bounds = np.linalg.pinv(2 * self.phases.T @ self.phases).diagonal()
        self._sensed_bounds = np.linalg.pinv(2 * array.phases.T @ array.phases).diagonal()
        self._terms = np.kron(_ZERNIKE, array.basis @ self.axes.T).reshape(len(_ZERNIKE), -1)
        #: The block's size, and its coefficients of the degrees 0 and 1.
        self.size = 1 + POLYNOMIALS * dimensions
        self.ramp, self.linear = slice(1, 1 + dimensions), slice(1 + dimensions, 1 + 3 * dimensions)

    def variances(self, sizes: Sizes, unknown: float = 0.0) -> Real:
        """The block's prior for errors of these sizes. `unknown` is in rad²."""
        variances = np.tile(SMOOTH_SHARE * (sizes[ROUGHNESS] * self._bounds + unknown), (POLYNOMIALS, 1))
        variances[0] += sizes[GAINS] * self._bounds
        variances[1:3] += SHEAR_ERROR**2 * (len(self.axes) > 1)  # a line has no shear
        return np.append(SCALE_ERROR**2, np.minimum(variances + LEAST_ERROR**2, MOST_ERROR**2))

    def blocks(self, paths: int, sizes: Sizes) -> list[Block]:
        """A direction's error of no known cause may be the array's too, so its size widens the prior."""
        variances = self.variances(sizes, BIAS_CAUSE.size(sizes))
        ripples = np.minimum(RIPPLE_SHARE * sizes[ROUGHNESS] * self._sensed_bounds, MOST_ERROR**2)
        return [
            Block(DEVIATION, variances, LIFETIME, constant=True, limit=LIMIT),
            *(
                [Block(RIPPLE, np.tile(ripples, paths), LIFETIME, RIPPLE_LENGTH, RIPPLE_TURN, by_path=True)]
                * is_rough(sizes)
            ),
        ]

    def jacobian(self, units: Real) -> Real:
        """(K D, size): how the directions of K unit vectors in the base depend on the block."""
        z = units.dot(self._plane)
        squares, twice = z * z.conj(), z * z
        powers = np.array((np.ones(len(z)), z, squares, twice, z * squares, z * twice)).T.copy().view(float)
        scaled = units.dot(self._basis.T).reshape(-1, 1)
        return np.concatenate((scaled, powers.dot(self._terms).reshape(len(scaled), -1)), axis=1)


def is_rough(sizes: Sizes) -> bool:
    return sizes[ROUGHNESS] > ROUGH


def _orthonormal(vectors: Real) -> Real:
    """Gram and Schmidt's process, passing over the vectors that add little."""
    axes = np.zeros((0, 3))
    for vector in vectors:
        rest = vector - axes @ vector @ axes
        if (length := np.linalg.norm(rest)) > SPANNED:
            axes = np.vstack((axes, rest / length))
    return axes
