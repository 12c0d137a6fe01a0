"""The errors of the surfaces' places in the site file. They never change."""

import numpy as np

from bult_ros.model.site import Site
from bult_ros.model.small import identity
from bult_ros.model.types import Real
from bult_ros.tracking.filter.blocks import Block
from bult_ros.tracking.filter.state import State

SURVEY = "survey"


def survey_blocks(site: Site) -> list[Block]:
    """None for a site file that is said to be exact."""
    errors = np.array([surface.position_error for surface in site.surfaces])
    return [Block(SURVEY, errors.repeat(3) ** 2, by_path=True)] if errors.any() else []


def surface_positions(site: Site, state: State) -> Real:
    """(K, 3): where the surfaces are in this state."""
    return (
        site.surface_positions + state.block(SURVEY).reshape(-1, 3) if state.holds(SURVEY) else site.surface_positions
    )


def survey_jacobians(state: State, pose_jacobians: Real) -> dict[str, Real]:
    """From the (K, m, 6) Jacobians of each path's rows. To move a surface is to move the robot the other way."""
    return {SURVEY: by_path(-pose_jacobians[:, :, :3])} if state.holds(SURVEY) else {}


def by_path(blocks: Real) -> Real:
    """The block-diagonal (K m, K n) matrix of one (m, n) block for each of K paths."""
    paths, rows, columns = blocks.shape
    return (identity(paths)[:, None, :, None] * blocks[:, :, None]).reshape(paths * rows, paths * columns)
