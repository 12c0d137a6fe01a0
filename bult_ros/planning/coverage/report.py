"""A coverage map as a picture and as a table."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from bult_ros.evaluation.picture import draw_site, save_figure
from bult_ros.evaluation.table import write_table
from bult_ros.files.text_file import FilePath
from bult_ros.model.types import Real
from bult_ros.planning.coverage.map import Coverage


def save_map(path: FilePath, coverage: Coverage, target: float, title: str) -> None:
    """The bound at the best and at the worst heading. Blue cells meet the target, and red ones miss it."""
    figure = Figure(figsize=(11.5, 5), constrained_layout=True)
    figure.suptitle(title)
    panels = figure.subplots(1, 2)
    cases = (("Best", coverage.best, coverage.degenerate.all(0)), ("Worst", coverage.worst, coverage.degenerate.any(0)))
    for axes, (name, bounds, degenerate) in zip(panels, cases, strict=True):
        norm = LogNorm(target / 10, target * 10)
        mesh = axes.pcolormesh(*coverage.edges, np.maximum(bounds, target / 100), norm=norm, cmap="RdBu_r")
        mesh.sticky_edges.x[:], mesh.sticky_edges.y[:] = [], []
        draw_site(axes, coverage.site)
        few = coverage.heard < coverage.paths_needed
        marks = (
            (coverage.near_field.any(2), "k.", "near field"),
            (degenerate, "kx", "degenerate"),
            (few, "k+", "few paths"),
        )
        for cells, style, label in marks:
            if cells.any():
                axes.plot(*coverage.positions[cells][:, :2].T, style, markersize=2 if style == "k." else 4, label=label)
        axes.set_title(f"{name} heading: {np.mean(bounds <= target):.0%} of the area under {target:g} m", pad=24)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.99), ncol=5, fontsize="small", frameon=False)
    bar = figure.colorbar(mesh, ax=panels, extend="both", label="predicted position RMSE (m)")
    bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    bar.ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    save_figure(path, figure, 90)


def save_cells(path: FilePath, coverage: Coverage, driven: Real | None = None) -> None:
    """One row a cell, with the closed loop's error in it if there was a check."""
    columns = {
        **{f"{name}_m": coverage.positions[..., axis] for axis, name in enumerate("xyz")},
        "best_bound_m": coverage.best,
        "best_heading_deg": np.degrees(coverage.headings)[coverage.bounds.argmin(0)],
        "worst_bound_m": coverage.worst,
        "worst_heading_deg": np.degrees(coverage.headings)[coverage.bounds.argmax(0)],
        "near_field_surfaces": coverage.near_field.sum(2),
        "degenerate_headings": coverage.degenerate.sum(0),
        "all_headings_m": coverage.typical,
        "surfaces_heard": coverage.heard,
        **({} if driven is None else {"closed_loop_m": driven}),
    }
    write_table(path, list(columns), zip(*(column.ravel() for column in columns.values()), strict=True), 9)
