"""A coverage map as a picture and as a table."""

import numpy as np
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from bult_ros.evaluation.picture import draw_site, save_figure
from bult_ros.evaluation.table import write_table
from bult_ros.files.text_file import FilePath
from bult_ros.model.types import Real
from bult_ros.planning.coverage.coverage import Coverage

WIDTH, MOST_HEIGHT, TITLES = 12.0, 11.0, 1.5  # inches
LOST = "0.1"  # the grey of the cells that have no pose


def save_map(path: FilePath, coverage: Coverage, target: float, title: str, headings: int = 2) -> None:
    """The error at the best and at the worst heading, or at the worst alone. Blue cells meet the target."""
    cases = [("Best", coverage.best, coverage.degenerate.all(0)), ("Worst", coverage.worst, coverage.degenerate.any(0))]
    size = coverage.site.enclosure.size[:2] + 1e-3
    columns = headings if size[0] < 1.3 * size[1] else 1
    height = (WIDTH - TITLES) * size[1] / size[0] * headings / columns**2
    shrink = min(MOST_HEIGHT / height, 1.0)
    figure = Figure(figsize=(max(WIDTH * shrink, WIDTH * 0.7), height * shrink + TITLES), constrained_layout=True)
    figure.suptitle(title)
    panels = figure.subplots(headings // columns, columns, squeeze=False).ravel()
    for axes, (name, errors, degenerate) in zip(panels, cases[-headings:], strict=True):
        norm, shown = LogNorm(target / 10, target * 10), np.clip(errors, target / 100, target * 100)
        mesh = axes.pcolormesh(*coverage.edges, shown, norm=norm, cmap="RdBu_r")
        if coverage.lost.any():
            axes.pcolormesh(*coverage.edges, np.where(coverage.lost, 1.0, np.nan), cmap=ListedColormap([LOST]))
            axes.plot([], [], "s", color=LOST, label="no pose")
        for each in axes.collections:
            each.sticky_edges.x[:], each.sticky_edges.y[:] = [], []
        draw_site(axes, coverage.site)
        marks = (
            (coverage.near_field.any(2), "k.", "near field"),
            (degenerate, "kx", "degenerate"),
            (coverage.heard < coverage.paths_needed, "k+", "few paths"),
        )
        for cells, style, label in marks:
            if (cells := cells & coverage.floor & ~coverage.lost).any():
                axes.plot(*coverage.positions[cells][:, :2].T, style, markersize=2 if style == "k." else 4, label=label)
        axes.set_title(
            f"{name} heading: {coverage.share(errors <= target):.0%} of the floor under {target:g} m", pad=24
        )
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.99), ncol=6, fontsize="small", frameon=False)
    bar = figure.colorbar(mesh, ax=panels, extend="both", label="predicted position RMSE (m)")
    bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    bar.ax.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    save_figure(path, figure, 90)


def save_cells(path: FilePath, coverage: Coverage, driven: Real | None = None) -> None:
    """One row for each cell of the floor, with the closed loop's error in it if there was a check."""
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
    write_table(path, list(columns), zip(*(column[coverage.floor] for column in columns.values()), strict=True), 9)
