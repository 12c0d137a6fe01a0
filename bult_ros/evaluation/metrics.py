"""The figures by which a run is judged."""

import math
from dataclasses import dataclass

import numpy as np

from bult_ros.evaluation.record import Record
from bult_ros.model.types import Mask, Real

INSIDE_95 = 7.8147  # NEES at the edge of the 95% ellipsoid: chi-squared with 3 degrees of freedom
RULED_OUT = 30.0  # NEES that an honest covariance reaches about once in a million slots
FAR_WRONG = 1.0  # m


@dataclass(frozen=True)
class Summary:
    """Errors and bounds are RMS over the slots that have both a pose and a truth; NaN if there is none."""

    slots: int
    availability: float  # share of the slots with a pose
    first_pose: float  # s after the first slot, the settling time included
    rmse: float  # m
    bound: float  # m
    worst: float  # m
    claimed: float  # m; the RMS error that the covariances claim
    nees: float  # mean squared error in units of its covariance; 3 is honest
    inside: float  # share of the poses whose error lies inside their 95% ellipsoid
    misleading: float  # share of the slots with a pose over a metre wrong whose covariance rules that out
    attitude_rmse: float  # rad
    attitude_bound: float  # rad
    cosine_rmse: float
    cosine_bound: float

    @property
    def ratio(self) -> float:
        """The RMSE over the bound."""
        return self.rmse / self.bound if self.bound else math.nan

    def __str__(self) -> str:
        """A few lines for a terminal, without the figures that are unknown."""
        attitude, attitude_bound = math.degrees(self.attitude_rmse), math.degrees(self.attitude_bound)
        rows = {
            "poses": [(self.availability, f"{{:.1%}} of {self.slots} slots"), (self.first_pose, "first at {:.2f} s")],
            "position RMSE": [
                (self.rmse, "{:.4f} m"),
                (self.claimed, "claims {:.4f} m"),
                (self.worst, "worst {:.3f} m"),
            ],
            "covariance": [
                (self.inside, "{:.1%} inside the 95% ellipsoid"),
                (self.nees, "mean NEES {:.2f} (3 is honest)"),
            ],
            "misleading": [(self.misleading, "{:.2%} of slots")],
            "attitude RMSE": [(attitude, "{:.3f} deg")] * (attitude > 1e-5),
            "cosine RMSE": [(self.cosine_rmse, "{:.2e}")],
            "noise's bound": [
                (self.bound, "{:.4f} m with no echo or flaw"),
                *[(attitude_bound, "{:.3f} deg")] * (attitude > 1e-5),
                (self.cosine_bound, "cosine {:.2e}"),
            ],
        }
        texts = {name: [form.format(x) for x, form in parts if not math.isnan(x)] for name, parts in rows.items()}
        return "\n".join(f"{name:<15}{', '.join(parts)}" for name, parts in texts.items() if parts)


def nees(record: Record) -> Real:
    """Each slot's squared position error in units of its own covariance."""
    errors, values = record.positions - record.true_positions, np.full(len(record.stamps), np.nan)
    known = np.isfinite(errors).all(1) & np.isfinite(record.covariances).all((1, 2))
    scaled = np.linalg.solve(record.covariances[known] + 1e-18 * np.eye(3), errors[known, :, None])
    values[known] = (errors[known] * scaled[..., 0]).sum(1)
    return values


def attitude_errors(record: Record) -> Real:
    """Each slot's angle between the estimated and the true orientation."""
    estimated, true = record.orientations, record.true_orientations
    chord = np.minimum(np.linalg.norm(estimated - true, axis=1), np.linalg.norm(estimated + true, axis=1))
    return 4 * np.arcsin(chord / 2)


def summarise(record: Record, settle: float = 0.0) -> Summary:
    """The figures of a run, without its first `settle` seconds."""
    elapsed = record.elapsed
    first_pose = float(elapsed[record.has_pose][0]) if record.has_pose.any() else math.nan
    if settle:
        record = record[elapsed >= settle - 1e-6]
    judged = record[record.has_pose & record.has_truth]
    squares = nees(judged)
    misleading = int(((judged.errors > FAR_WRONG) & (squares > RULED_OUT)).sum())
    return Summary(
        slots=len(record.stamps),
        availability=_mean(record.has_pose),
        first_pose=first_pose,
        rmse=_rms(judged.errors),
        bound=_rms(judged.position_bounds),
        worst=float(max(judged.errors, default=math.nan)),
        claimed=_rms(record.claimed_errors),
        nees=_mean(squares),
        inside=_mean(squares[~np.isnan(squares)] < INSIDE_95),
        misleading=misleading / int(record.has_truth.sum()) if record.has_truth.any() else math.nan,
        attitude_rmse=_rms(attitude_errors(judged)),
        attitude_bound=_rms(judged.attitude_bounds),
        cosine_rmse=_rms(judged.cosine_errors),
        cosine_bound=_rms(judged.cosine_bounds),
    )


def _mean(values: Real | Mask) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else math.nan


def _rms(values: Real) -> float:
    return math.sqrt(_mean(values**2))
