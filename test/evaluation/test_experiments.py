import numpy as np
import pytest

from bult_ros.evaluation.experiments.runs import EXPERIMENTS, Scale, paper_site, run_experiments
from bult_ros.evaluation.experiments.von_mises import COSINES, SCENARIOS, VARIANCE, densities


@pytest.mark.parametrize("distance, cosine", [*SCENARIOS, (2.0, 0.3)])
def test_exact_density_matches_sampled_positions(distance, cosine):
    offsets = np.random.default_rng(0).normal(
        [distance * cosine, distance * np.sqrt(1 - cosine**2), 0], VARIANCE**0.5, (200_000, 3)
    )
    sampled = np.sort(offsets[:, 0] / np.linalg.norm(offsets, axis=1))
    exact = densities(distance, cosine).exact
    cumulative = (exact.cumsum() - exact / 2) * (COSINES[1] - COSINES[0])
    np.testing.assert_allclose(cumulative, np.searchsorted(sampled, COSINES) / len(sampled), atol=0.005)


def test_von_mises_approximation_improves_with_the_range():
    near, middle, far = (densities(distance, 0.5).total_variation for distance in (3.0, 20.0, 40.0))
    assert far < middle < 0.02 < near


def test_fewer_surfaces_are_the_ones_that_the_paper_keeps():
    site = paper_site(elements=32, surfaces=5)
    assert site.surface_positions[:, 0].tolist() == [-30, -20, -10, 0, 30]
    assert {surface.elements for surface in site.surfaces} == {32}
    assert paper_site(surfaces=6).surface_positions[:, 0].tolist() == [-30, -20, -10, 0, 10, 30]


def test_results_are_the_same_for_any_number_of_workers():
    scale = Scale((0.0,), 2, 6)
    one, two = (run_experiments(scale, jobs=jobs) for jobs in (1, 2))
    assert one.keys() == two.keys()
    for key, record in one.items():
        np.testing.assert_array_equal(record.positions, two[key].positions)
        assert not np.array_equal(record.true_positions[:6], record.true_positions[6:])
    for key, record in run_experiments(scale, seed=1, experiments=EXPERIMENTS[:1]).items():
        assert not np.array_equal(record.true_positions, one[key].true_positions)
