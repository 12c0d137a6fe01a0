"""Fisher information and the recursive Bayesian Cramér-Rao bound (paper, Section IV)."""

from dataclasses import dataclass

import numpy as np

from bult_ros.model.codes import drift_terms
from bult_ros.model.geometry import pose_jacobians, sight_lines
from bult_ros.model.small import quadratic_forms
from bult_ros.model.types import Complex, Real

RIDGE = 1e-12  # of a path's energy; keeps two equal angles solvable

_POSITION, _ATTITUDE, _VELOCITY, _JITTER, _DRIFT = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, 12), 12
_SIZE = 13


def path_signatures(pilot_mode: str, surfaces: int, codes: Real | None = None) -> Real:
    """(snapshots, K): what each surface's path is multiplied by in snapshots that hold all that a slot tells.

    Each snapshot has the noise of the mean of one surface's rows. Coded pilots lose what a quadratic drift of the
    rest of the room can mimic, which is a few percent of a code's energy.
    """
    if pilot_mode == "shared":
        return np.ones((1, surfaces))
    if codes is None:
        return np.eye(surfaces)
    drifts = np.linalg.qr(drift_terms(len(codes)))[0]
    return np.linalg.qr(codes - drifts @ (drifts.T @ codes), "r") / np.sqrt(len(codes))


def direction_information(
    phases: Real, components: Real, gains: Complex, noise_power: float, signatures: Real, known_powers: bool = False
) -> Real:
    """Fisher information (..., K D, K D) of one slot on the D components (..., K, D) of each path's direction.

    Snapshot s gives antenna n the sum over the paths of `signatures[s] * gains * exp(1j * phases[n] @ components)`.
    The complex gains are unknown, but a path whose gain is exactly zero is known to be absent.
    The paper knows nothing of the gains. With `known_powers` each has a circular Gaussian prior of its true power,
    which matters where paths are too close to resolve: their gains can then no longer mimic any change of angle.
    """
    present, batch, (paths, sensed) = gains != 0, components.shape[:-2], components.shape[-2:]
    waves = np.exp(1j * phases @ components.swapaxes(-1, -2)) * present[..., None, :]
    response = signatures[:, None] * waves[..., None, :, :]
    slopes = (1j * phases[:, None] * (response * gains[..., None, None, :])[..., None]).reshape(
        *batch, -1, paths * sensed
    )
    response = response.reshape(*batch, -1, paths)
    priors = known_powers * noise_power / np.where(present, abs(gains) ** 2, 1.0)[..., None]
    adjoint = response.conj().swapaxes(-1, -2)
    gram = adjoint @ response + (priors + RIDGE * len(phases)) * np.eye(paths)
    mimics = np.linalg.solve(gram, adjoint @ slopes)  # the change of gains that best passes for each change of angle
    misfit = np.concatenate([slopes - response @ mimics, np.sqrt(priors) * mimics], axis=-2)
    return 2 / noise_power * (misfit.conj().swapaxes(-1, -2) @ misfit).real


def pose_gradients(anchors: Real, position: Real, axes: Real, lever: Real) -> Real:
    """Gradients (K D, 6) of the directions' components in the base's position and its rotation about the site's axes.

    The components are along one axis (3,) or several (D, 3) that turn with the base. The array's centre is at
    `position`, which is `lever` from the base; all vectors are in the site's frame.
    """
    return pose_jacobians(*sight_lines(anchors, position), np.atleast_2d(axes), lever).reshape(-1, 6)


@dataclass(frozen=True, eq=False)
class BoundModel:
    """The motions and IMU errors over which the bound holds. Each is a variance, of x, y and z; zero is known.

    The paper's model has `position_growth` alone.
    """

    position_growth: Real | float = 0.0  # m²/s, a random walk
    velocity_growth: Real | float = 0.0  # m²/s³, white acceleration
    velocity: Real | float = 0.0  # m²/s² at the start
    attitude: Real | float = 0.0  # rad² of the IMU's constant error
    yaw_drift: float = 0.0  # rad²/s² of the constant rate at which its yaw error grows
    imu_noise: float = 0.0  # rad² of its white error


class BayesianBound:
    """The recursion of Tichavský, Muravchik and Nehorai (1998) along one true path.

    It is kept as a covariance and not as its inverse, so that whatever is known exactly may have no variance.
    """

    def __init__(self, model: BoundModel, position_covariance: Real) -> None:
        self.model = model
        self._covariance: Real = np.zeros((_SIZE, _SIZE))
        self._covariance[_ATTITUDE, _ATTITUDE] = model.attitude * np.eye(3)
        self._covariance[_DRIFT, _DRIFT] = model.yaw_drift
        self._to_pose = np.eye(6, _SIZE)
        self._to_pose[_ATTITUDE, _JITTER] = np.eye(3)
        self._step: tuple[float, Real, Real] | None = None
        self.relocate(position_covariance)

    @property
    def pose_covariance(self) -> Real:
        """The 6 x 6 bound on the position and the attitude."""
        return self._to_pose @ self._covariance @ self._to_pose.T

    def cosine_variances(self, gradients: Real) -> Real:
        """The bound on each arrival cosine, `T inv(J) T'`. The paper's `inv(T J T')` does not exist for K > 3."""
        return quadratic_forms(gradients, self.pose_covariance)

    def relocate(self, position_covariance: Real) -> None:
        """Forget the position and the velocity, as at the start or after a kidnap."""
        for part, block in ((_POSITION, position_covariance), (_VELOCITY, self.model.velocity * np.eye(3))):
            self._covariance[part], self._covariance[:, part] = 0.0, 0.0
            self._covariance[part, part] = block

    def predict(self, seconds: float) -> None:
        """Let time pass."""
        if self._step is None or self._step[0] != seconds:
            self._step = (seconds, *self._transition(seconds))
        _, transition, growth = self._step
        self._covariance = transition @ self._covariance @ transition.T + growth

    def update(self, gradients: Real, information: Real) -> None:
        """Add a slot, from `pose_gradients` and `direction_information`."""
        variances, axes = np.linalg.eigh(self._covariance)
        root = axes * np.sqrt(np.maximum(variances, 0))  # square roots keep it positive at any signal-to-noise ratio
        slopes = gradients @ self._to_pose @ root
        gained, axes = np.linalg.eigh(slopes.T @ information @ slopes)
        root = root @ axes / np.sqrt(1 + np.maximum(gained, 0))
        self._covariance = root @ root.T

    def _transition(self, seconds: float) -> tuple[Real, Real]:
        model, one = self.model, np.eye(3)
        transition, growth = np.eye(_SIZE), np.zeros((_SIZE, _SIZE))
        transition[_POSITION, _VELOCITY] = seconds * one
        transition[_ATTITUDE.stop - 1, _DRIFT] = seconds
        transition[_JITTER, _JITTER] = 0.0
        growth[_POSITION, _POSITION] = (model.position_growth * seconds + model.velocity_growth * seconds**3 / 3) * one
        growth[_POSITION, _VELOCITY] = growth[_VELOCITY, _POSITION] = model.velocity_growth * seconds**2 / 2 * one
        growth[_VELOCITY, _VELOCITY] = model.velocity_growth * seconds * one
        growth[_JITTER, _JITTER] = model.imu_noise * one
        return transition, growth
