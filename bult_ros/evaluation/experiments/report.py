"""A picture and a table for each of the paper's five experiments."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FormatStrFormatter

from bult_ros.evaluation.experiments.runs import EXPERIMENTS, Experiment, Results, Scale
from bult_ros.evaluation.experiments.von_mises import COSINES, SCENARIOS, VARIANCE, densities
from bult_ros.evaluation.metrics import summarise
from bult_ros.evaluation.picture import save_figure
from bult_ros.evaluation.table import write_table

NAMES = ("von_mises", *(experiment.name for experiment in EXPERIMENTS))
COLOURS, MARKERS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7"), "os^D"
DPI = 90
#: Each column of a table after the curve and the power, and the field of the summary that it holds.
COLUMNS = {
    "position_rmse_m": "rmse",
    "position_bound_m": "bound",
    "rmse_over_bound": "ratio",
    "worst_error_m": "worst",
    "cosine_rmse": "cosine_rmse",
    "cosine_bound": "cosine_bound",
    "nees": "nees",
    "inside_95": "inside",
    "availability": "availability",
}


def report_files(folder: Path) -> list[Path]:
    """All that `write_report` writes."""
    return [folder / f"{name}.{suffix}" for name in NAMES for suffix in ("png", "csv")]


def write_report(folder: Path, scale: Scale, results: Results) -> None:
    """Write NAME.png and NAME.csv for each experiment."""
    _von_mises(folder)
    for experiment in EXPERIMENTS:
        _against_power(folder, experiment, scale, results)


def _von_mises(folder: Path) -> None:
    figure = Figure(figsize=(7.5, 3.8), constrained_layout=True)
    axes, columns = figure.add_subplot(), {"cosine": COSINES}
    for scenario, colour in zip(SCENARIOS, COLOURS, strict=False):
        both = densities(*scenario)
        name, misplaced = f"{both.distance:g}", f"{both.total_variation:.1%} of the probability misplaced"
        axes.plot(COSINES, both.exact, color=colour, linewidth=4, alpha=0.35, label=f"exact, {name} m")
        axes.plot(COSINES, both.von_mises, "--", color=colour, label=f"von Mises, {name} m:\n{misplaced}")
        columns |= {f"exact_{name}m": both.exact, f"von_mises_{name}m": both.von_mises}
    axes.set(xlabel="cosine of the angle of arrival", ylabel="probability density (per unit cosine)", xlim=(-1, 1))
    axes.set_title(f"The angle of a Gaussian position with variance {VARIANCE:g} m²")
    axes.legend(loc="upper center", fontsize="small")
    save_figure(folder / "von_mises.png", figure, DPI)
    write_table(folder / "von_mises.csv", list(columns), zip(*columns.values(), strict=True))


def _against_power(folder: Path, experiment: Experiment, scale: Scale, results: Results) -> None:
    figure = Figure(figsize=(11.5, 4), constrained_layout=True)
    figure.suptitle(f"{experiment.title} (simulated: {scale.trajectories} trajectories of {scale.slots} slots)")
    position, angle, ratio = figure.subplots(1, 3, sharex=True)
    rows: list[list[float | str]] = []
    for curve, colour, marker in zip(experiment.curves, COLOURS, MARKERS, strict=False):
        summaries = [summarise(results[curve.setup, curve.estimator, power]) for power in scale.powers]
        values = {field: np.array([getattr(summary, field) for summary in summaries]) for field in COLUMNS.values()}
        rows += [[curve.label, *row] for row in zip(scale.powers, *values.values(), strict=True)]
        style = {"color": colour, "marker": marker, "markerfacecolor": "none", "linewidth": 1}
        for axes, field, bound in ((position, "rmse", "bound"), (angle, "cosine_rmse", "cosine_bound")):
            axes.semilogy(scale.powers, values[field], label=curve.label, **style)
            if curve.with_bound:
                axes.semilogy(scale.powers, values[bound], color=colour, linewidth=5, alpha=0.25, zorder=0)
        ratio.plot(scale.powers, values["ratio"], **style)
        for power, rmse, share in zip(scale.powers, values["rmse"], values["availability"], strict=True):
            if 0 < share < 0.98:  # the RMSE leaves out the slots without a pose
                note = f"pose in\n{share:.0%}"
                position.annotate(note, (power, rmse), (0, -20), textcoords="offset points", ha="center", size=7)
    bound_key = Line2D([], [], color="0.3", linewidth=5, alpha=0.25, label="Bayesian bound")
    position.legend(handles=[*position.get_legend_handles_labels()[0], bound_key], fontsize="small")
    ratio.axhline(1, color="0.3", linewidth=5, alpha=0.25, zorder=0)
    if ratio.get_ylim()[1] > 3:
        ratio.set_yscale("log")
        ratio.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        ratio.yaxis.set_minor_formatter(FormatStrFormatter("%g"))
    labels = ("position RMSE (m)", "angle RMSE (cosine)", "position RMSE / bound")
    for axes, label in zip((position, angle, ratio), labels, strict=True):
        axes.set(xlabel="transmit power (dBm)", ylabel=label, xticks=scale.powers)
        axes.grid(alpha=0.3)
        axes.margins(x=0.08)
    save_figure(folder / f"{experiment.name}.png", figure, DPI)
    write_table(folder / f"{experiment.name}.csv", ["curve", "power_dbm", *COLUMNS], rows)
