"""The errors that a room's echoes give each path's direction, as states that change with the way travelled.

    error[k] = echoes[k] @ vertical[k]  +  means[k] @ (PULL + pull)  +  sqrt(chance[k]) * stand_in[k] * shadow[k]
               +  deviation[k] * scatter[k]

| Block | Stands for | Its size | Stays alike over |
|---|---|---|---|
| `vertical` | The floor's, ceiling's and racks' echoes | From `first_echoes` | A quarter turn of their phase |
| `pull` | Their mean, which all paths share | From `first_echoes` | `PULL_LENGTH` |
| `own_pull` | Among racks, each path's own mean from the floor and from the sides | As large | `PULL_LENGTH` |
| `shadow` | The ceiling's echo in a blocked path's place | From `stand_in_chances` | `SHADOW_LENGTH` |
| `scatter` | The walls' echoes, and all that is left in a snapshot's residual | From both | A quarter wavelength |

On a robot that stands they all last, so its covariance does not shrink by hearing the same error again.
"""

import math

import numpy as np

from bult_ros.model.site import Site
from bult_ros.model.types import Real
from bult_ros.tracking.errors.bias import BIAS_LENGTH, BIAS_TURN, LIFETIME
from bult_ros.tracking.errors.images import Echoes
from bult_ros.tracking.errors.shadows import stand_in_chances
from bult_ros.tracking.errors.survey import by_path
from bult_ros.tracking.filter.blocks import Block, Cause, Sizes, Travel

QUARTER_TURN = math.pi / 2
DEEPEST_FADE, DOUBLED = 30.0, 4.0  # of the power, down and up, beyond which a beat adds no more variance
# Beam widths by which a beam must change to turn a side lobe's sign; and what is kept of that until the next look, as
# the change may come into force some slots late.
RESTLESS, CALMING = 0.5, 0.6
SHADOW_LENGTH = 10.0  # m: the length of a row of racks
# Share of the model's mean error that a room has: from none, with absorbing walls, to all or more, with concrete.
# It changes over the width of a hall.
PULL, PULL_ERROR, PULL_LENGTH = 0.7, 0.5, 20.0
#: Its size is a factor on the model's variance, and zero in free space. It spans a third to three times the echo.
ECHOES = Cause("echoes", "vertical", lambda jacobian, _: jacobian, first=0.0, least=0.1, most=9.0)


class EchoErrors:
    """`jacobians` take the blocks to the K D directions, and `mean` is the error when all of them are zero.

    With `sides`, the block `vertical` also holds the echoes of the two nearest sides of racks.
    """

    def __init__(self, site: Site, spreads: Real, sides: bool = False) -> None:
        self._wavenumber, self._size, self._sides = 2 * math.pi / site.wavelength, 0.0, sides
        paths, rows = len(site.surfaces), len(site.surfaces) * len(spreads)
        self._vertical = Block(
            "vertical", np.ones((4 if sides else 2) * paths), LIFETIME, BIAS_LENGTH, BIAS_TURN, by_path=True
        )
        self._scatter = Block(
            "scatter",
            np.ones(rows),
            LIFETIME,
            QUARTER_TURN / self._wavenumber,
            QUARTER_TURN / spreads.max(),
            by_path=True,
        )
        self._blocks = [self._vertical, Block("pull", np.full(2, PULL_ERROR**2), LIFETIME, PULL_LENGTH), self._scatter]
        if sides:
            self._blocks.append(Block("own_pull", np.ones(2 * paths), LIFETIME, PULL_LENGTH, by_path=True))
        self._lines = any(surface.rows == 1 for surface in site.surfaces)  # only their beams light the ceiling
        if self._lines:
            self._blocks.append(Block("shadow", np.ones(paths), LIFETIME, SHADOW_LENGTH, by_path=True))
        self._beams: Real | None = None
        self._restless: Real = np.ones(paths)
        self.jacobians: dict[str, Real] = {}
        self.mean = np.zeros(rows)

    @property
    def present(self) -> bool:
        """Whether the state holds echoes."""
        return self._size > 0

    def blocks(self, sizes: Sizes) -> list[Block]:
        self._size = ECHOES.size(sizes)
        self._vertical.variance = np.full(len(self._vertical.variance), self._size)
        if not self.present:
            self.jacobians, self.mean = {}, np.zeros_like(self.mean)
        return self._blocks if self.present else []

    def take_over(self, earlier: "EchoErrors", paths: Real) -> None:
        """Go on from those of another view, so that the next `place` knows how each column has changed."""
        rows = np.kron(paths, np.eye(len(self.mean) // len(paths)))
        for name, jacobian in earlier.jacobians.items():
            columns = np.eye(2) if name == "pull" else np.kron(paths, np.eye(jacobian.shape[1] // paths.shape[1]))
            self.jacobians[name] = rows @ jacobian @ columns.T

    def freshness(self, travel: Travel, step: float) -> float:
        """What a slot's echoes from the walls are worth, in independent samples: none at rest, and one at speed."""
        return math.tanh(step * self._scatter.rate(travel) / 2)

    def place(self, echoes: Echoes, strengths: Real, travel: Travel, step: float) -> dict[str, Real]:
        """Take the echoes at a new place, and return the share of each block that is to be kept.

        `strengths` are as in `Levels`.
        """
        before, pulls = self.jacobians, echoes.pulls.swapaxes(1, 2).reshape(len(self.mean), -1)
        # The message already has the walls' echoes as white noise. The states add what their lasting does.
        walls = np.sqrt((1 - self.freshness(travel, step)) * echoes.walls).ravel()
        standing = bool(before) and not travel.velocity.any()
        if standing:
            # This size follows a noisy residual, so it falls no faster than the state fades, but under other beams.
            held = before["scatter"].diagonal() * math.exp(-step * self._scatter.rate(travel))
            walls = np.maximum(walls, held * (1 - self._restless).repeat(len(held) // len(self._restless)))
        self.jacobians = {
            "vertical": by_path(echoes.vertical.swapaxes(1, 2)),
            "pull": pulls[:, :2],
            "scatter": np.diag(walls),
        }
        if self._sides:
            self.jacobians["own_pull"] = by_path(np.stack((echoes.pulls[:, 0], echoes.pulls[:, 2:].sum(1)), 2))
        kept = {name: resized(before[name], now) for name, now in self.jacobians.items()} if standing else {}
        if self._lines:  # these sizes are chances, so only what is known of them changes, and all of the block is kept
            deviations = np.sqrt(stand_in_chances(echoes.powers[:, :2], strengths))[:, None] * echoes.stand_in
            self.jacobians["shadow"] = by_path(deviations[..., None])
        self._powers = echoes.powers.sum(1)
        self.mean = PULL * pulls.sum(1)
        self._vertical.gradients = echoes.gaps.reshape(-1, 3) * (self._wavenumber / QUARTER_TURN)
        return kept

    def aim(self, beams: Real) -> None:
        """Take each beam's direction from the robot and its widening (K, 4), in beam widths."""
        moves = np.ones(len(beams)) if self._beams is None else ((beams - self._beams) ** 2).sum(1)
        self._beams, self._restless = beams, np.maximum(np.minimum(moves / RESTLESS**2, 1.0), CALMING * self._restless)

    def glint(self, shares: Real) -> Real:
        """What the directions' covariance has beyond the states', where their paths have these shares of their power.

        A path that its echoes have faded to a share s has their error's variance over s, as a radar target glints.
        Among racks, whose load is unknown, the echoes are also taken to be strong enough for that: (1 - sqrt(s))².
        A beam that changes lights the echoes anew, so their error is then new in each slot too.
        """
        shares = np.clip(shares, 1 / DEEPEST_FADE, DOUBLED)
        shown = self._sides * (1 - np.sqrt(shares)) ** 2 / (self._size * self._powers + 1e-9)
        excess = np.maximum(shown, 1.0) * np.maximum(1 / shares, 1.0) - 1 + self._restless
        shapes = self.jacobians["vertical"]
        return (shapes * (self._size * excess.repeat(shapes.shape[1] // len(excess)))) @ shapes.T


def resized(before: Real, now: Real) -> Real:
    """The share of each state to keep when its column of the Jacobian changes while the robot stands.

    There a column changes only with the beams, or with the noise in its estimate. If the filter took both columns for
    the same state, it could solve for that state from their difference. So the part of the longer column that the
    shorter one does not have is given to a fresh state.
    """
    earlier = (before * before).sum(0)
    longer = np.maximum(earlier, (now * now).sum(0))
    return np.divide((before * now).sum(0), longer, out=np.ones(len(longer)), where=earlier > 0)
