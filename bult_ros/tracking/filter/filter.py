"""The iterated extended Kalman filter. It is the paper's position module, for any measurements."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from bult_ros.model.rotations import as_matrix
from bult_ros.model.small import identity
from bult_ros.model.types import Real
from bult_ros.tracking.config import TrackerConfig
from bult_ros.tracking.filter.belief import Belief
from bult_ros.tracking.filter.blocks import STANDING, Block, Layout
from bult_ros.tracking.filter.bounds import truncation
from bult_ros.tracking.filter.gaussian import Natural
from bult_ros.tracking.filter.motion import Motion, motion_blocks
from bult_ros.tracking.filter.offsets import Offsets
from bult_ros.tracking.filter.stack import Linearisation, Stack
from bult_ros.tracking.filter.state import KINEMATICS, POSITION, VELOCITY, Attitude, State

# Standard deviations of a sudden change in the position, the velocity and the heading, as from a kerb or a shove.
JOLT = np.array([0.2, 0.2, 0.1, 0.3, 0.3, 0.15, 0.02])
# A search's fix follows an error of the directions of this size in rad, as far as these m and rad from the truth.
FIX_ERROR, FIX_REACH = 0.01, np.array([3.0, 3.0, 1.0, 0.0, 0.0, 0.0, 0.1])
TAIL = 2.0  # standard deviations, within which Student's distribution is much like a Gaussian
RELINEARISATIONS = 3
CURVATURE = 0.3  # standard deviations by which the rows may bend away from their tangent
NEARLY = 0.5  # of its square, from which a bend is measured, as it depends on the correction's direction too
RIVAL_SLACK = 1e-3  # of a rival's squared change that the widened belief need not explain


class Filter:
    """In each slot: `predict`, `restart` some blocks, `linearise`, and `update`. `state` is always the latest."""

    def __init__(self, config: TrackerConfig, blocks: Iterable[Block], attitude: Attitude, stack: Stack) -> None:
        self._attitude, self.stack, self._travel, self._bending = attitude, stack, STANDING, 0.0
        self._wheels: Real | None = None  # the last velocity by odometry, in the site
        self._build(config, blocks)

    def begin(
        self, mean: Real, covariance: Real, blocks: Sequence[str], known: Mapping[str, tuple[Real, Real]]
    ) -> None:
        """Start from a belief in the position, the velocity, the heading and these `blocks`, and in `known` others."""
        layout, free = self._layout, np.pad(self.free, (0, len(mean) - len(self.free)), constant_values=1)
        means, covariances = np.zeros(layout.size), layout.stationary.copy()
        given = np.concatenate([np.r_[KINEMATICS], *(np.r_[layout.slices[name]] for name in blocks)])
        means[given], covariances[np.ix_(given, given)] = mean, covariance * np.outer(free, free)
        means[VELOCITY] *= self.free[VELOCITY]
        for name in known.keys() & layout.slices.keys():
            part = layout.slices[name]
            means[part], covariances[part, part] = known[name]
            layout.stationary[part, part] += np.diag(layout.constant[part] * means[part] ** 2)
        self._adopt(Belief.gaussian(means, covariances, self._motion.weights))
        self._first: Real = means
        self._before: Real = means
        self._offsets = Offsets(layout)

    def rebuild(self, config: TrackerConfig, blocks: Iterable[Block], paths: Real | None = None) -> None:
        """Go on with other settings or blocks. What a block's variance has grown by is added to the belief's.

        A constant block gets the belief that it would have if its variance had always been the new one.
        `paths` is as in `Layout.taking`.
        """
        old, tails = self._layout, self._tails()
        self._build(config, blocks)
        layout, taking = self._layout, self._layout.taking(old, paths)
        layout.stationary += np.diag(taking @ tails)
        before, now = taking @ old.stationary.diagonal(), layout.stationary.diagonal()
        revised = np.flatnonzero(layout.constant & (before > 0) & (before != now))
        growth = (now - before).clip(0)
        growth[revised] = 0.0
        belief = self._belief.transformed(taking).widened(np.diag(growth))
        self._adopt(belief.revised(revised, before[revised], now[revised]) if len(revised) else belief)
        self._first = self._before = self.state.mean
        earlier, self._offsets = self._offsets, Offsets(layout)
        self._offsets.take_over(earlier, taking)

    @property
    def outgrown(self) -> bool:
        """Whether a constant state is so far out in its prior's tail that the filter should be rebuilt."""
        return bool((self._tails() > TAIL**2 * self._layout.stationary.diagonal()).any())

    @property
    def growth(self) -> Real:
        """(3, 3): what the motion is likely to add to the position's covariance while a request stands."""
        return self._growths.T @ self._belief.weights

    def predict(self, step: float, wheels: Real | None, review: bool) -> None:
        """Move on to the IMU's latest orientation. `wheels` is odometry's velocity in the base's frame.

        The rates at which the blocks fade follow the robot's travel only under `review`.
        """
        state, motion, self._before = self.state, self._motion, self.state.mean
        if wheels is None:
            transition = motion.transition(step)
        else:
            wheels = as_matrix(self._attitude.orient(self._layout, state.mean)[0]) @ wheels
            transition = motion.driven(step, state.mean, self._wheels, wheels)
        self._wheels = wheels
        if review:
            self._travel = motion.travel(state.mean, state.covariance, wheels, self._attitude.turn_rate)
            self._rates = self._layout.rates(self._travel)
        self._adopt(self._belief.predicted(transition).faded(np.exp(-step * self._rates), self._layout.stationary))

    def restart(self, shares: Mapping[str, Real | float]) -> None:
        """Keep only these shares of some blocks, and draw the rest of them anew."""
        if shares:
            kept = np.ones(self._layout.size)
            for name, share in shares.items():
                kept[self._layout.slices[name]] = share
            self._offsets.restart(kept)
            self._adopt(self._belief.faded(kept, self._layout.stationary))

    def linearise(self) -> Linearisation:
        """The rows at the predicted state.

        Jacobians that followed the estimate would let a robot that stands learn from the change in them, as if it
        had moved. So they are kept from an earlier estimate while the position is within its spread of that one
        (Huang, Mourikis and Roumeliotis's first-estimate Jacobians).
        """
        state, travel = self.state, self._travel
        rows, moved = self.stack.linearise(state), state.position - self._first[POSITION]
        self._tangent, standing = rows.jacobian, not any(travel.velocity.tolist() + travel.diffusion.tolist())
        if standing and 0 < moved @ moved < state.covariance[POSITION, POSITION].trace():
            rows = rows._replace(jacobian=self._jacobian_at(self._first))
        else:
            self._first = state.mean
        if len(self._offsets.states):
            unmoved = rows.jacobian if standing else self._jacobian_at(self._before)
            self._adopt(self._offsets.carry(self._belief, unmoved, rows.jacobian))
        return rows

    def update(self, rows: Linearisation, message: Natural, review: bool) -> None:
        """Take a message on the offset from these rows. Where they bend, the update is made again from its result.

        The bend grows with the square of the correction. It is measured under `review`, and whenever the last
        measurement says that this correction may be large enough.
        """
        prior, predicted, (information, vector) = self._belief, self.state.mean, message
        tangent, offset = self._tangent, np.zeros(len(vector))
        self._adopt(prior.updated(rows.jacobian, information, vector))
        size = math.dist(self.state.position, predicted[POSITION]) ** 4 + 1e-300
        for attempt in range(RELINEARISATIONS if review or self._bending * size > NEARLY * CURVATURE**2 else 0):
            after, shift = self.stack.linearise(self.state), self.state.mean - predicted
            change, held = after.values - rows.values, self._offsets.rows(rows.jacobian)
            change[held], after.jacobian[held] = rows.jacobian[held] @ shift, rows.jacobian[held]  # see `Offsets`
            bend = change - offset - tangent @ shift
            square = bend @ information @ bend
            if not attempt:
                self._bending = square / size
            if square < CURVATURE**2:
                break
            tangent, offset = after.jacobian, change - after.jacobian @ shift
            self._adopt(prior.updated(tangent, information, vector - information @ offset))

    def unbend(self, rows: Linearisation, block: str) -> None:
        """The pose was fitted to rows like these as if a block were zero. Give it the error that this causes."""
        pose, part = np.flatnonzero(self.free * FIX_REACH), self._layout.slices[block]
        slopes, matrix = rows.jacobian[:, pose], np.eye(self._layout.size)
        normal = slopes.T @ slopes + np.diag((FIX_ERROR / FIX_REACH[pose]) ** 2)
        matrix[pose, part] = -np.linalg.solve(normal, slopes.T @ rows.jacobian[:, part])
        self._adopt(self._belief.transformed(matrix))
        self._first = self.state.mean

    def bound(self, index: int, low: float, high: float, error: float) -> None:
        """One state lies between these, which are known to this standard deviation."""
        state = self.state
        if message := truncation(state.mean.item(index), state.covariance.item(index, index), low, high, error):
            self._adopt(self._belief.updated(identity(len(state.mean))[[index]], *message))

    def allow_jolt(self) -> None:
        self._adopt(self._belief.widened(self.jolt))

    def allow(self, jacobian: Real, change: Real) -> None:
        """Widen the belief toward the nearest state in which the rows with this Jacobian differ by about this much."""
        cross = jacobian @ (self.jolt + self._layout.stationary)
        step = np.linalg.solve(cross @ jacobian.T + RIVAL_SLACK * (change @ change) * np.eye(len(change)), change)
        self._adopt(self._belief.widened(np.outer(step @ cross, step @ cross)))

    def _jacobian_at(self, mean: Real) -> Real:
        return self.stack.linearise(self.state_at(mean, self.state.covariance)).jacobian

    def _tails(self) -> Real:
        """The constant states' squared estimates, by the share of their variance that measurements have taken."""
        state, priors = self.state, self._layout.stationary.diagonal()
        shares = np.maximum(priors - state.covariance.diagonal(), 0.0) / (priors + 1e-300)
        return self._layout.constant * shares * state.mean**2

    def _build(self, config: TrackerConfig, blocks: Iterable[Block]) -> None:
        self._layout = layout = Layout([*motion_blocks(config), *blocks])
        self._motion = motion = Motion(config, layout)
        self._growths = motion.transition(config.slot_period * config.beam_slots).noises[:, POSITION, POSITION]
        self._rates = layout.rates(self._travel)
        inertial = config.motion_model == "constant_velocity"
        #: 1 for each of the position's, the velocity's and the heading's values that is estimated.
        self.free: Real = np.r_[motion.free, inertial * motion.free, config.estimates_attitude]
        #: What a sudden move would add to the state's covariance.
        self.jolt = np.diag(np.pad(JOLT * self.free, (0, layout.size - len(JOLT))) ** 2)

    def _adopt(self, belief: Belief) -> None:
        self._belief, self.state = belief, self.state_at(*belief.moments())

    def state_at(self, mean: Real, covariance: Real) -> State:
        orientation, turns = self._attitude.orient(self._layout, mean)
        jacobian = np.concatenate((identity(len(mean))[POSITION], turns))
        return State(self._layout, mean, covariance, orientation, as_matrix(orientation), jacobian, self._travel)
