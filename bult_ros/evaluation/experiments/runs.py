"""The tracking experiments of the paper's Section VI-C: which runs they need, and the runs themselves."""

import dataclasses
from collections.abc import Iterable
from typing import NamedTuple

import joblib
import numpy as np
from tqdm import tqdm

from bult_ros.evaluation.baselines.run import ATOMIC, EKF, baseline_record
from bult_ros.evaluation.closed_loop import PAPER_SIMULATOR, PAPER_TRACKER, ClosedLoop, Scenario
from bult_ros.evaluation.record import Record
from bult_ros.files.site_file import load_site
from bult_ros.model.site import Site

REMOVED = (0, 5)  # the surfaces that the paper takes away, in this order, to leave six and five
TRACKER = "tracker"


class Scale(NamedTuple):
    """How much is run."""

    powers: tuple[float, ...]  # dBm
    trajectories: int
    slots: int


FULL = Scale((-20.0, -10.0, 0.0, 10.0, 20.0), 30, 300)
QUICK = Scale((-10.0, 5.0, 20.0), 2, 60)


class Setup(NamedTuple):
    """One closed loop, at any power."""

    elements: int = 64
    surfaces: int = 7
    beamformer: str = "directional"
    algorithm: str = "joint"


class Curve(NamedTuple):
    """One line of a figure: an estimator in a closed loop."""

    label: str
    setup: Setup = Setup()
    estimator: str = TRACKER
    with_bound: bool = True


class Experiment(NamedTuple):
    """One figure."""

    name: str
    title: str
    curves: tuple[Curve, ...]


EXPERIMENTS = (
    Experiment(
        "elements", "Size of the surfaces", tuple(Curve(f"{n} elements", Setup(elements=n)) for n in (32, 64, 96))
    ),
    Experiment("surfaces", "Number of surfaces", tuple(Curve(f"{k} surfaces", Setup(surfaces=k)) for k in (5, 6, 7))),
    Experiment(
        "baselines",
        "Against the baselines",
        (
            Curve(TRACKER),
            Curve("algorithm as printed", Setup(algorithm="printed"), with_bound=False),
            Curve(EKF, estimator=EKF, with_bound=False),
            Curve(ATOMIC, estimator=ATOMIC, with_bound=False),
        ),
    ),
    Experiment(
        "beams",
        "Beam designs",
        tuple(Curve(name, Setup(beamformer=name)) for name in ("directional", "bcrb", "random")),
    ),
)

#: All trajectories of one estimator in one setup at one power.
Results = dict[tuple[Setup, str, float], Record]


def paper_site(elements: int = 64, surfaces: int = 7) -> Site:
    """The site of the paper's Table I with that many elements a surface, and five to seven surfaces."""
    site = load_site()
    removed = REMOVED[: len(site.surfaces) - surfaces]
    kept = [dataclasses.replace(s, elements=elements) for k, s in enumerate(site.surfaces) if k not in removed]
    return dataclasses.replace(site, surfaces=tuple(kept))


def run_experiments(
    scale: Scale, seed: int = 0, jobs: int | None = None, experiments: Iterable[Experiment] = EXPERIMENTS
) -> Results:
    """Run each setup once, however many figures show it. `jobs` of None leaves the workers to `joblib.parallel_config`.

    Each trajectory has its own seed, the same in all setups, so the results do not depend on the workers.
    """
    estimators: dict[Setup, set[str]] = {}
    for curve in (curve for experiment in experiments for curve in experiment.curves):
        estimators.setdefault(curve.setup, set()).add(curve.estimator)
    seeds = (np.random.SeedSequence(seed).generate_state(scale.trajectories) >> 1).tolist()
    tasks = [(setup, power, each) for setup in estimators for power in scale.powers for each in seeds]
    runs = joblib.Parallel(jobs, return_as="generator")(
        joblib.delayed(_trajectory)(*task, scale.slots, estimators[task[0]] - {TRACKER}) for task in tasks
    )
    parts: dict[tuple[Setup, str, float], list[Record]] = {}
    for records, (setup, power, _) in zip(tqdm(runs, total=len(tasks), unit="run", disable=None), tasks, strict=True):
        for estimator, record in records.items():
            parts.setdefault((setup, estimator, power), []).append(record)
    return {key: Record.join(records) for key, records in parts.items()}


def _trajectory(setup: Setup, power: float, seed: int, slots: int, baselines: set[str]) -> dict[str, Record]:
    world = dataclasses.replace(PAPER_SIMULATOR, seed=seed, transmit_power_dbm=power)
    # The paper counts every slot, so the tracker is told to hold on to a poor track for as long as it can.
    config = dataclasses.replace(
        PAPER_TRACKER,
        seed=seed,
        beamformer=setup.beamformer,
        algorithm=setup.algorithm,
        coast_time=60,
        max_position_error=1e3,
    )
    loop = ClosedLoop(Scenario(paper_site(setup.elements, setup.surfaces), world, config))
    seen = [step.slot for step in loop.steps(slots)]
    record = loop.record()
    return {TRACKER: record} | {name: baseline_record(name, loop, seen) for name in baselines}
