"""How the position, the velocity and the heading move from one slot to the next.

Without odometry the velocity is constant but for a white acceleration, or the position is a random walk. With it,

    velocity = (1 + scale) * rotation(heading) @ the wheels' velocity + error

so the way driven also tells of the heading and of the wheels' scale. The error is small and brief while the wheels
grip, which is the first mode. In the others it may become anything, and that is a slip.
"""

import math

import numpy as np

from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.filter.belief import Transition
from bult_ros.tracking.filter.blocks import Block, Layout, Travel
from bult_ros.tracking.filter.state import HEADING, POSITION, VELOCITY

# The modes of the constant-velocity model are steady, manoeuvring, and jolted.
ACCELERATION_SCALES = np.array([0.04, 1.0, 20.0])  # of `acceleration_noise`
JOLT_NOISE = np.array([0.0, 0.0, 0.1])  # m²/s on the position itself
JOLT_TURN = np.array([0.0, 0.0, 0.003])  # rad²/s on the heading, as when a compass passes steel: 3 degrees a second
FIRST_WEIGHTS = np.array([0.3, 0.69, 0.01])
# Switches a second, from row to column. A robot manoeuvres every other second. Its wheels are assumed to slip for
# about a second in every ten minutes.
SWITCH_RATES = np.array([[0.0, 0.5, 0.01], [0.5, 0.0, 0.03], [2.0, 8.0, 0.0]])
SLIP_RATES = np.array([[0.0, 0.0016, 0.0001], [1.0, 0.0, 0.03], [2.0, 8.0, 0.0]])

HEADING_WALK_TIME = 0.1  # s; the heading also wanders as if the IMU's drift were drawn anew this often
GRIP_TIME = 0.2  # s over which odometry's error stays alike: a turn of a wheel at a walking pace
CREEP = 0.01  # m/s that odometry is wrong by at rest
SCALE_SHARE = 0.6  # of `odometry_noise` is an error of scale: by default 3%, as from a tyre's wear and its load
SCALE_LENGTH = 100.0  # m over which the scale stays alike, on one kind of floor
STILL = 4.0  # of its own variance that a squared speed must pass, before it counts as travel
SAME_STEP = 1e-5  # of a step, by which stamps differ from rounding alone
SCALE = 7  # the place of the scale in the state


def motion_blocks(config: TrackerConfig) -> list[Block]:
    """The first blocks of every state. `Motion` moves the first two."""
    return [
        Block("position", np.zeros(3)),
        Block("velocity", np.zeros(3)),
        Block("heading", np.zeros(1), walk=config.estimates_attitude * config.imu_drift**2 * HEADING_WALK_TIME),
        Block("odometry_scale", np.array([SCALE_SHARE * config.odometry_noise]) ** 2, length=SCALE_LENGTH),
    ]


class Motion:
    """Builds the transition for a real time step. It covers the blocks up to the last that walks or is a rate."""

    def __init__(self, config: TrackerConfig, layout: Layout) -> None:
        self._config, self._inertial = config, config.motion_model == "constant_velocity"
        self.weights = FIRST_WEIGHTS if self._inertial else np.ones(1)
        #: 1 for each axis along which the base moves.
        self.free = np.array([1.0, 1.0, config.fixed_height is None])
        active = [block for block in layout.blocks if block.walk or block.rate_of]
        size = max([SCALE + 1] + [layout.slices[block.name].stop for block in active])
        # The transition is I + step * coupling, and the noise is a cubic in the step.
        self._coupling, self._noise = np.zeros((size, size)), np.zeros((len(self.weights), size, size, 3))
        for block in active:
            part, unit = layout.slices[block.name], np.eye(len(block.covariance))
            self._noise[:, part, part, 0] = block.walk * unit
            if block.rate_of:
                self._coupling[layout.slices[block.rate_of], part] = unit
        if self._inertial:
            acceleration = ACCELERATION_SCALES[:, None, None] * np.diag(self.free * config.acceleration_noise)
            self._coupling[POSITION, VELOCITY] = np.eye(3)
            self._noise[:, POSITION, POSITION, 0] = JOLT_NOISE[:, None, None] * np.diag(self.free)
            self._noise[:, HEADING, HEADING, 0] += JOLT_TURN * config.estimates_attitude
            self._noise[:, VELOCITY, VELOCITY, 0] = acceleration
            self._noise[:, POSITION, VELOCITY, 1] = self._noise[:, VELOCITY, POSITION, 1] = acceleration / 2
            self._noise[:, POSITION, POSITION, 2] = acceleration / 3
        else:
            self._noise[0, POSITION, POSITION, 0] = np.diag(self.free * config.random_walk_variance)
        self._step, self._usual = 0.0, self._undriven(0.0, SWITCH_RATES)

    def transition(self, step: float) -> Transition:
        """The transition without odometry. It is kept while the step stays the same."""
        if not math.isclose(step, self._step, rel_tol=SAME_STEP):
            self._step, self._usual = step, self._undriven(step, SWITCH_RATES)
        return self._usual

    def _undriven(self, step: float, rates: Real) -> Transition:
        noises, switches = self._noise @ np.array([step, step**2, step**3]), np.ones((1, 1))
        if self._inertial:
            leaving = rates.sum(1)
            stay = np.exp(-step * leaving)
            switches = rates * ((1 - stay) / leaving)[:, None] + np.diag(stay)
        matrix = np.eye(len(self._coupling)) + step * self._coupling
        return Transition(matrix[None].repeat(len(noises), 0), noises, switches)

    def driven(self, step: float, mean: Real, before: Real | None, wheels: Real) -> Transition:
        """The transition, linear about `mean`, when the wheels' velocity in the site went from `before` to `wheels`.

        `before` is None if the last step had no odometry. The wheels are then taken to grip.
        """
        matrices, noises, switches, _ = self._undriven(step, SLIP_RATES)
        size, inputs = len(self._coupling), np.zeros(matrices.shape[:2])
        offset, jacobian = self._wheel_velocity(mean[:size], wheels)
        matrices[:, POSITION] = np.eye(3, size) + step * jacobian
        inputs[:, POSITION] = step * offset
        if not self._inertial:
            return Transition(matrices, noises, switches, inputs)
        # Each mode keeps a share of the last error, which also moves the position for some seconds.
        grip = math.exp(-step / GRIP_TIME)
        kept, seconds = np.array([grip, 1.0, 1.0]), np.array([GRIP_TIME * (1 - grip), step, step])
        matrices[:, VELOCITY], inputs[:, VELOCITY] = jacobian, offset
        if before is None:
            switches = switches[[0, 0, 0]]
        else:
            last_offset, last_jacobian = self._wheel_velocity(mean[:size], before)
            for part, shares in ((POSITION, seconds), (VELOCITY, kept)):
                matrices[:, part] += shares[:, None, None] * (np.eye(3, size, 3) - last_jacobian)
                inputs[:, part] -= shares[:, None] * last_offset
        error = (CREEP**2 + self._config.odometry_noise**2 * (wheels @ wheels)) * self.free
        noises[0, :6, :6] = np.diag(np.concatenate((GRIP_TIME * step * error, (1 - grip**2) * error)))
        return Transition(matrices, noises, switches, inputs)

    def travel(self, mean: Real, covariance: Real, wheels: Real | None, turn_rate: float) -> Travel:
        """How the robot moves by this belief. What of the speed may be the estimate's own error is no travel."""
        if not self._inertial:
            diffusion = self.free * self._config.random_walk_variance * (wheels is None)
            return Travel(np.zeros(3) if wheels is None else wheels, turn_rate, diffusion)
        squares, doubts = mean[VELOCITY] ** 2 + 1e-300, STILL * covariance.diagonal()[VELOCITY]
        level, upward = 1 - doubts[:2].sum() / squares[:2].sum(), 1 - doubts[2] / squares[2]
        return Travel(mean[VELOCITY] * np.sqrt(np.maximum([level, level, upward], 0.0)), turn_rate, np.zeros(3))

    def _wheel_velocity(self, mean: Real, wheels: Real) -> tuple[Real, Real]:
        """The true velocity that the wheels' stands for, as `offset + jacobian @ state` near the mean."""
        velocity, jacobian = (1 + mean[SCALE]) * wheels * self.free, np.zeros((3, len(mean)))
        jacobian[:, HEADING], jacobian[:, SCALE] = (-velocity[1], velocity[0], 0.0), wheels * self.free
        return velocity - jacobian @ mean, jacobian
