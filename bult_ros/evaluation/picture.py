"""The picture of a run: the site with the true and the estimated path, and the error beside the bound."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from bult_ros.evaluation.metrics import attitude_errors, summarise
from bult_ros.evaluation.record import Record
from bult_ros.evaluation.room_view import SURFACE, draw_room, project
from bult_ros.files.text_file import FilePath, write_bytes
from bult_ros.model.errors import BultError
from bult_ros.model.site import Site
from bult_ros.model.types import Real

ESTIMATE, TRUTH, BOUND, GAP = "#0072b2", "#b0b0b0", "#d55e00", "#f6dcdc"
SMOOTHING = 0.5  # s over which the drawn RMS is taken, or a hundredth of a long run
FEW_NAMES, MOST_NAMES = 8, 64  # of surfaces that fit around a map with their heights, and that fit at all
JUMP = 1.5  # m in one slot
FRONT = 0.06  # of the area's longer side: the length of the stroke that shows a surface's front


def save_picture(path: FilePath, site: Site, record: Record, title: str, settle: float = 0.0) -> None:
    """Write the picture of a run. Its figures leave out the first `settle` seconds."""
    figure = Figure(figsize=(12, 5.2), constrained_layout=True)
    figure.suptitle(title.replace("$", r"\$"))
    if site.room is not None:  # the bound knows the echoes, and lies far under any error
        unknown = np.full(len(record.stamps), np.nan)
        record = replace(record, position_bounds=unknown, attitude_bounds=unknown)
    turned = bool((attitude_errors(record) > 1e-7).any())
    grid = figure.add_gridspec(3, 2, width_ratios=(1, 1.15 if site.room is None else 0.7))
    _draw_paths(figure.add_subplot(grid[:, 0]), site, record)
    axes = figure.add_subplot(grid[: 2 if turned else 3, 1])
    summary = summarise(record, settle)
    if record.has_truth.any():
        _draw_series(axes, record, record.errors, record.position_bounds, "position error (m)")
        if summary.rmse >= 0:
            beside = ("bound", summary.bound) if site.room is None else ("claimed", summary.claimed)
            axes.set_title(f"RMSE {summary.rmse:.3g} m" + ", {} {:.3g} m".format(*beside) * (beside[1] >= 0))
    else:
        _draw_series(axes, record, record.claimed_errors, record.position_bounds, "claimed position error (m)")
        axes.set_title("From the covariance; there is no ground truth")
    if record.has_truth.any() and site.room is not None:
        claimed = _running_rms(record, record.claimed_errors, SMOOTHING)
        axes.plot(record.elapsed, claimed, color=SURFACE, linestyle="--", label="claimed")
    axes.legend(loc="upper right", ncol=4, fontsize="small")
    if turned:
        axes.tick_params(labelbottom=False)
        axes = figure.add_subplot(grid[2, 1], sharex=axes)
        errors, bounds = np.degrees(attitude_errors(record)), np.degrees(record.attitude_bounds)
        _draw_series(axes, record, errors, bounds, "attitude error (°)")
    axes.set_xlabel("time (s)")
    save_figure(path, figure)


def save_figure(path: FilePath, figure: Figure, dpi: float = 110) -> None:
    """Write a figure in the format of the path's suffix."""
    image, suffix = io.BytesIO(), Path(path).suffix[1:].lower() or "png"
    if suffix not in figure.canvas.get_supported_filetypes():
        raise BultError(f"{path}: a picture cannot be written as .{suffix}; use .png, .pdf or .svg")
    figure.savefig(image, format=suffix, dpi=dpi)
    write_bytes(path, image.getvalue())


def draw_site(axes: Axes, site: Site) -> None:
    """The room, the area, the base station and the named surfaces with their fronts, from above and to scale."""
    area = site.area
    axes.add_patch(Rectangle(tuple(area.min[:2]), *area.size[:2], fill=False, linestyle="--", edgecolor="0.5"))
    for box in (site.room, *site.room.obstacles) if site.room else ():
        axes.add_patch(Rectangle(tuple(box.min[:2]), *box.size[:2], fill=box is not site.room, color="0.4"))
    for surface in site.surfaces:
        if surface.normal is not None:
            stroke = surface.position + np.outer([0, FRONT * area.size.max()], surface.normal)
            axes.plot(*stroke[:, :2].T, color=SURFACE)
    axes.plot(*site.base_station.position[:2], "k^", markersize=9, label="base station")
    axes.plot(*site.surface_positions[:, :2].T, "s", color=SURFACE, label="surface")
    place: dict[str, Any]
    many, middle = len(site.surfaces) > FEW_NAMES, site.enclosure.centre
    for surface in site.surfaces[:: 1 + len(site.surfaces) // MOST_NAMES]:
        (x, y, z), name = surface.position, surface.name.replace("$", r"\$")
        outward = np.sign(surface.position - middle)[:2] if surface.normal is None else -surface.normal[:2]
        if many and abs(outward[0]) > abs(outward[1]):
            place = {"xytext": (6 * outward[0], 0), "ha": "left" if outward[0] > 0 else "right", "va": "center"}
        elif many:
            place = {
                "xytext": (0, 6 * outward[1]),
                "ha": "center",
                "va": "bottom" if outward[1] > 0 else "top",
                "rotation": 90,
            }
        else:
            place = {"xytext": (0, 6), "ha": "center"}
        axes.annotate(
            name if many else f"{name} ({z:g} m)", (x, y), textcoords="offset points", fontsize="x-small", **place
        )
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)


def _draw_paths(axes: Axes, site: Site, record: Record) -> None:
    if site.room is None:
        draw_site(axes, site)
    else:
        draw_room(axes, site, site.room, record.positions[record.has_pose][-1] if record.has_pose.any() else None)
    truth, estimate = (
        (places[:, :2] if site.room is None else project(places)).T
        for places in map(_broken_at_jumps, (record.true_positions[record.has_truth], record.positions))
    )
    if record.has_truth.any():
        axes.plot(*truth, ".-", color=TRUTH, linewidth=4, markersize=5, label="true path")
    axes.plot(*estimate, ".-", color=ESTIMATE, linewidth=0.7, markersize=1, label="estimate")
    columns = 4 if site.room is None else 6
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=columns, fontsize="small", frameon=False)


def _broken_at_jumps(positions: Real) -> Real:
    """The positions, with NaN wherever the robot was carried."""
    jumps = np.flatnonzero(np.linalg.norm(np.diff(positions, axis=0), axis=1) > JUMP) + 1
    return np.insert(positions, jumps, np.nan, axis=0)


def _draw_series(axes: Axes, record: Record, errors: Real, bounds: Real, label: str) -> None:
    times = record.elapsed
    window = max(SMOOTHING, times.max(initial=0) / 100)
    axes.plot(times, errors, color=ESTIMATE, alpha=0.25, linewidth=0.6, label="each slot")
    smooth = _running_rms(record, errors, window)
    axes.plot(times, smooth, color=ESTIMATE, label=f"RMS over {window:.2g} s")
    if (bounds > 0).any():
        axes.plot(times, _running_rms(record, bounds, window), color=BOUND, label="bound")
    if not record.has_pose.all():
        gaps, lacking = axes.get_xaxis_transform(), (~record.has_pose).tolist()
        axes.fill_between(times, 0, 1, where=lacking, color=GAP, transform=gaps, label="no pose", zorder=0)
    shown = np.concatenate([smooth, bounds])
    if (shown > 0).any():
        low, high = shown[shown > 0].min() / 3, 3 * max(np.nanmax(shown), np.nan_to_num(errors).max())
        axes.set(yscale="log", ylim=(low, high))
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 300 * low else (1,)))
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_ylabel(label)
    axes.margins(x=0)
    axes.grid(alpha=0.3)


def _running_rms(record: Record, values: Real, window: float) -> Real:
    """The RMS of the known values up to each one. A slot with a pose is averaged only with others that have one."""
    result = np.full(len(values), np.nan)
    for group in (record.has_pose, ~record.has_pose):
        known = group & ~np.isnan(values)
        times, sums = record.elapsed[known], np.append(0.0, np.cumsum(values[known] ** 2))
        first, end = np.searchsorted(times, times - window), np.arange(len(times)) + 1
        result[known] = np.sqrt((sums[end] - sums[first]) / (end - first))
    return result
