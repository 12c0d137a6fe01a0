"""A survey's result as a table, as warnings and as a picture."""

import numpy as np
from matplotlib.figure import Figure

from bult_ros.evaluation.picture import BOUND, ESTIMATE, draw_site, save_figure
from bult_ros.evaluation.room_view import MAX_NAMES
from bult_ros.evaluation.table import format_table
from bult_ros.files.text_file import FilePath
from bult_ros.installation.survey.comparison import compare
from bult_ros.installation.survey.surveyor import Survey
from bult_ros.model.site import Site
from bult_ros.model.types import Mask, Real

ARROW = 0.15  # of the area's longer side: about the length to which the longest shift is magnified
SURPRISE = 4.6  # standard deviations of a shift's length; a surface within its `position_error` passes it 1 in 10,000
BETTER_DRIVE = "drive across the whole area and turn both ways, with every surface in sight"


def shift_table(survey: Survey) -> str:
    """Each surface's shift and turn, and the errors that remain."""
    found = survey.adjustment
    rows = [["surface", "dx (m)", "dy (m)", "dz (m)", "error (m)", "turn (deg)", "error (deg)"]]
    for k, surface in enumerate(survey.site.surfaces):
        moved = [*(f"{shift:+.3f}" for shift in found.shifts[k]), f"{found.errors[k]:.3f}"]
        turn, error = np.degrees([survey.turns[k], surface.orientation_error])
        pointing = ["-" if np.isnan(turn) else f"{turn:.2f}", f"{error:.2f}"]
        rows.append([surface.name, *(moved if survey.free[k] else ["held", *"---"]), *pointing])
    whole = f"\nframe_error {survey.site.frame_error:.3f} m: angles cannot see a shift, turn or scale of the whole site"
    return format_table(rows) + whole * bool(survey.site.frame_error)


def warnings(survey: Survey) -> list[str]:
    """What the drive did not tell, and what contradicts the site file."""
    stated, loose = np.array([(each.position_error, each.orientation_error) for each in survey.taped.surfaces]).T
    level, height = survey.told.T
    cases = (
        (survey.free & ~level, f"the drive was too poor to tell the place of {{}}; {BETTER_DRIVE}"),
        (level & ~height, "the drive was too poor to tell the height of {}; measure it well, and drive longer"),
        (
            np.linalg.norm(survey.adjustment.shifts, axis=1) > SURPRISE * stated,
            "{} moved far beyond its position_error; measure it again, or raise that error and repeat the survey",
        ),
        (
            (loose > 0) & np.isnan(survey.turns),
            "the recorded beams do not show the pointing of {}, which stays as filed",
        ),
    )
    return [text.format(_names(survey.site, chosen)) for chosen, text in cases if chosen.any()]


def comparison_table(survey: Survey, reference: Site) -> str:
    """The distances from another site file, before the survey and after it."""
    rows = [["RMS, largest", "place (m)", "in shape (m)", "beam (deg)"]]
    for name, site in (("before", survey.taped), ("after", survey.site)):
        places, shapes, beams = compare(site, reference)
        rows.append([name, _spread(places, 3), _spread(shapes, 3), _spread(np.degrees(beams), 2)])
    return format_table(rows)


def save_shifts(path: FilePath, survey: Survey, title: str) -> None:
    """The drive and the magnified shifts from above, and each shift with its error."""
    site, found = survey.taped, survey.adjustment
    figure = Figure(figsize=(12, 5.2), constrained_layout=True)
    figure.suptitle(title.replace("$", r"\$"))
    plan, bars = figure.subplots(1, 2, gridspec_kw={"width_ratios": (1.25, 1)})
    draw_site(plan, site)
    plan.plot(*found.centres[:, :2].T, ".", color=ESTIMATE, markersize=2, label="drive")
    longest = max(np.hypot(*found.shifts[:, :2].T).max(), found.errors.max())
    gain = float(f"{max(ARROW * site.area.size.max() / longest, 1):.1g}")
    starts, arrows = site.surface_positions[:, :2], gain * found.shifts[:, :2]
    plan.quiver(*starts.T, *arrows.T, color=BOUND, angles="xy", scale_units="xy", scale=1, width=0.004, zorder=3)
    plan.update_datalim(starts + arrows)
    plan.set_title(f"Level shifts, drawn {gain:g} times as long")
    plan.legend(loc="upper left", ncol=3, fontsize="small")
    places = np.arange(len(site.surfaces))
    for axis, name in enumerate("xyz"):
        bars.bar(places + (axis - 1) / 4, found.shifts[:, axis], 1 / 4, yerr=found.errors, ecolor="0.4", label=name)
    if len(places) <= MAX_NAMES:
        bars.set_xticks(places)
        bars.set_xticklabels([each.name.replace("$", r"\$") for each in site.surfaces], rotation=30, ha="right")
    bars.axhline(0, color="k", linewidth=0.6)
    bars.set(ylabel="shift (m)", title="Each shift, and the error that remains")
    bars.legend(ncol=3, fontsize="small")
    save_figure(path, figure, 90)


def _names(site: Site, chosen: Mask) -> str:
    return ", ".join(site.surfaces[k].name for k in np.flatnonzero(chosen))


def _spread(values: Real, decimals: int) -> str:
    return f"{np.sqrt(np.mean(values**2)):.{decimals}f}, {values.max():.{decimals}f}"
