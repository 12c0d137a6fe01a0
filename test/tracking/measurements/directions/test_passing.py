import numpy as np
import pytest
from scipy.optimize import minimize
from support.snapshots import LINE, X, draw, observe, position_prior

from bult_ros.model.geometry import arrival_cosines
from bult_ros.tracking.measurements.directions.hypotheses import exchange_widely, weigh_swaps
from bult_ros.tracking.measurements.directions.likelihood import Likelihood
from bult_ros.tracking.measurements.directions.passing import SlotPrior, exchange

PLACE, PRECISIONS = np.array([-10.0, 0.0, 0.0]), np.full(7, 1 / 500)


@pytest.mark.parametrize("seed", range(5))
def test_the_exchange_ends_where_a_general_optimiser_does(paper_site, seed):
    rng, anchors = np.random.default_rng(seed), paper_site.surface_positions
    likelihood = Likelihood(LINE, observe(rng, anchors, PLACE + 0.17 * rng.normal(size=3)), 50.0)
    prior, gradients = position_prior(anchors, PLACE, 0.03 * np.eye(3))
    fit = exchange(likelihood, prior, PRECISIONS)

    def cost(offset):
        return likelihood.message((prior.mean + gradients @ offset)[:, None], PRECISIONS).cost + offset @ offset / 0.06

    best = minimize(cost, np.zeros(3), method="Nelder-Mead", options={"xatol": 1e-5, "fatol": 1e-5}).x
    miss = fit.offset - gradients @ best
    assert miss @ fit.information @ miss < 0.05


def test_several_starts_find_a_heading_that_one_misses(paper_site):
    rng, anchors = np.random.default_rng(0), paper_site.surface_positions
    cosines, slopes = (arrival_cosines(anchors, PLACE, axis)[0] for axis in np.eye(3)[:2])
    prior, misses = SlotPrior(cosines, 0.1**2 * np.outer(slopes, slopes) + 1e-4 * np.eye(7), X[None]), []
    for turn in np.linspace(0.17, 0.24, 8):
        axis = np.array([np.cos(turn), np.sin(turn), 0])
        likelihood = Likelihood(LINE, observe(rng, anchors, PLACE, axis), 50.0)
        fits = exchange(likelihood, prior, PRECISIONS), exchange_widely(likelihood, prior, PRECISIONS, 7)
        misses.append([abs(fit.offset @ slopes / (slopes @ slopes) - turn) for fit in fits])
    assert np.max(misses, axis=0)[1] < 0.03 < np.max(misses, axis=0)[0]


def test_two_paths_that_may_have_swapped_leave_an_honest_variance():
    # Mirror images: a step in y trades their angles, and only the prior tells the two sides apart.
    anchors, rng = np.array([[8.0, 8.0, 0.0], [8.0, -8.0, 0.0]]), np.random.default_rng(0)
    squares = []
    for _ in range(150):
        predicted, miss, precisions = np.array([0, 0.2 * rng.normal(), 0]), 0.3 * rng.normal(), np.full(2, 1e-5)
        prior, gradients = position_prior(anchors, predicted, np.diag([0, 0.09, 0]))
        likelihood = Likelihood(LINE, draw(rng, LINE.phases, prior.mean[:, None] + miss * gradients[:, 1:2], 1e5), 50.0)
        alone, slopes, row = exchange(likelihood, prior, precisions), gradients[:, 1], []
        for fit in (alone, weigh_swaps(likelihood, prior, precisions, alone)):
            precision = slopes @ fit.information @ slopes + 1 / 0.09
            row.append((slopes @ fit.vector / precision - miss) ** 2 * precision)
        squares.append(row)
    alone, weighed = np.mean(np.array(squares) > 16, axis=0)
    assert weighed < 0.04 and alone > 0.12
