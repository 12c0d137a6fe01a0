"""Plans a site in a room: chooses the mounts, has the coverage map judge them, and chooses again by what it says."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from tqdm import tqdm

from bult_ros.evaluation.closed_loop import Scenario
from bult_ros.model.codes import enough_pilots
from bult_ros.model.errors import BultError
from bult_ros.model.obstacles import Obstacles
from bult_ros.model.site import Area, ElementArray, Room, Site
from bult_ros.model.types import Mask
from bult_ros.planning.coverage.coverage import Coverage
from bult_ros.planning.coverage.errors import paths_to_check
from bult_ros.planning.coverage.grid import MARGIN, Grid
from bult_ros.planning.coverage.map import map_coverage
from bult_ros.planning.placement.choice import SAFE, Choice
from bult_ros.planning.placement.mounts import HEADROOM, station_place, wall_mounts
from bult_ros.tracking.setup import FULL_ARRAY, FULL_SITE

CELLS = 60  # along the longer side: 0.8 m in a building of 50 m, which is a quarter of an aisle
ROUNDS = 2  # of choosing and judging, each of which takes up to a minute
SLACK = 0.005  # of the floor, by which the map may fall short of the share that was asked for
LISTED = 3  # of the uncovered patches of each kind


class Wishes(NamedTuple):
    target: float  # m
    share: float  # of the floor
    most: int  # panels
    paths: int  # that a place is to have in sight, if that is more than it needs
    kept: Site | None  # whose panels and base station are mounted already


class Plan(NamedTuple):
    run: Scenario  # the site, and the robot with the pilots that it needs
    coverage: Coverage
    target: float
    needs: int  # paths at each place

    @property
    def covered(self) -> Mask:
        coverage = self.coverage
        starts = (coverage.found >= self.needs) & (coverage.starts <= SAFE * coverage.config.max_position_error)
        return (coverage.worst <= self.target) & starts

    @property
    def share(self) -> float:
        return self.coverage.share(self.covered)

    def gaps(self) -> Iterator[str]:
        """A line for each reason why some of the floor is not covered."""
        coverage, needs, left = self.coverage, self.needs, self.coverage.floor & ~self.covered
        few = Obstacles(coverage.site).in_sight(coverage.positions).sum(2) < needs
        reasons = (
            (few, f"obstacles leave fewer than {needs} panels in sight"),
            (coverage.found < needs, f"fewer than {needs} paths are strong enough for a cold start; add power"),
            (coverage.bounds.max(0) > self.target, f"the paths' angles and echoes leave over {self.target:g} m"),
            (left, "the panels in sight lie too close together for a cold start"),
        )
        for cells, reason in reasons:
            cells, left = cells & left, left & ~cells
            labels, count = ndimage.label(cells, np.ones((3, 3)))
            patches = sorted((coverage.positions[labels == k + 1] for k in range(count)), key=len)[: -LISTED - 1 : -1]
            if patches:
                places = ", ".join("({:.1f}, {:.1f})".format(*patch[len(patch) // 2]) for patch in patches)
                yield f"{coverage.share(cells):.1%} of the floor, most of it around {places}: {reason}"


def plan_site(room: Room, like: Scenario, wishes: Wishes) -> Plan:
    """`like` gives the carrier, the kinds of panel and base station, and the robot."""
    config, kept = like.tracker, wishes.kept.surfaces if wishes.kept else ()
    if config.antennas < FULL_ARRAY or config.pilot_mode == "shared":
        raise BultError(
            f"a plan needs {FULL_ARRAY} antennas or more, and pilots that name their surface; try --like concrete_hall"
        )
    site = _all_mounts(room, like, wishes.kept)
    height = site.area.centre[2] if config.fixed_height is None else config.fixed_height
    needs, grid = max(paths_to_check(site, config), FULL_SITE, wishes.paths), Grid.over(site, height, CELLS)
    if wishes.most < max(needs, len(kept)):
        raise BultError(f"{wishes.most} panels are too few: a place needs {needs} in sight, and {len(kept)} are kept")
    choice, plans = Choice(site, config, like.simulator, grid.places, len(kept), needs, wishes.target), list[Plan]()
    tried = []
    while len(plans) < ROUNDS and not (plans and plans[-1].share >= wishes.share - SLACK):
        with tqdm(desc="choosing", unit=" trials", disable=None, leave=False) as bar:
            chosen = choice.choose(wishes.share, wishes.most, bar.update)
        if sorted(chosen) in tried:
            break
        tried.append(sorted(chosen))
        run = _with_panels(like, site, kept, [site.surfaces[k] for k in tried[-1][len(kept) :]])
        coverage = map_coverage(run.site, run.tracker, height, run.simulator, CELLS)
        plans.append(Plan(run, coverage, wishes.target, needs))
        ratios, posed = (
            coverage.bounds.max(0)[coverage.floor] / choice.errors(chosen),
            choice.heard[chosen].sum(0) >= needs,
        )
        posed &= np.isfinite(ratios)
        if posed.any():
            choice.scales = np.where(posed, ratios, np.median(ratios[posed]))
    return max(plans, key=lambda plan: (min(plan.share, wishes.share - SLACK), -len(plan.run.site.surfaces)))


def _all_mounts(room: Room, like: Scenario, kept: Site | None) -> Site:
    """The site with a panel at every mount, after those that are kept."""
    usual, fixed = like.site, like.tracker.fixed_height
    heights = (
        [fixed] if fixed is not None else [z[2] - usual.enclosure.min[2] for z in (usual.area.min, usual.area.max)]
    )
    if not 0 <= min(heights) <= max(heights) < room.max[2] - 2 * HEADROOM:
        raise BultError(
            f"the robot's base, at {min(heights):g} to {max(heights):g} m, must lie between 0 and the panels"
        )
    area = Area(np.append(room.min[:2] + MARGIN, min(heights)), np.append(room.max[:2] - MARGIN, max(heights)))
    site = replace(usual, room=room, area=area, frame_error=0.0)
    mounted = kept.surfaces if kept else ()
    for array in (*mounted, *([kept.base_station] if kept else [])):
        if (excess := abs(room.excess(array.position)).max()) > MARGIN:
            raise BultError(
                f"{array.name} is {excess:.3g} m outside the map's room; the kept site must be in the map's frame"
            )
    side = usual.surfaces[0].elements * usual.surfaces[0].spacing
    free = [
        each
        for each in wall_mounts(site, usual.surfaces[0])
        if all(np.linalg.norm(each.position - other.position) > 2 * side for other in mounted)
    ]
    site = replace(site, surfaces=(*mounted, *free))
    # The station hangs as far under the ceiling as the example's does, but over the racks.
    racks = [box.max[2] for box in room.obstacles if box.max[2] < room.max[2]]
    height = max(
        room.max[2] - (usual.enclosure.max[2] - usual.base_station.position[2]),
        max(racks, default=0.0) + HEADROOM,
        area.max[2],
    )
    return replace(
        site,
        base_station=kept.base_station
        if kept
        else station_place(site, usual.base_station, min(height, room.max[2] - HEADROOM)),
    )


def _with_panels(like: Scenario, site: Site, kept: tuple[ElementArray, ...], new: list[ElementArray]) -> Scenario:
    taken = {each.name for each in (*kept, site.base_station)}
    names = (name for number in range(1, len(taken) + len(new) + 1) if (name := f"p{number}") not in taken)
    site = replace(site, surfaces=(*kept, *(replace(each, name=name) for each, name in zip(new, names, strict=False))))
    pilots = (
        enough_pilots(like.tracker.pilots, len(site.surfaces))
        if like.tracker.pilot_mode == "coded"
        else like.tracker.pilots
    )
    return replace(like, site=site, tracker=replace(like.tracker, pilots=pilots))
