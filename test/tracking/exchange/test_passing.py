import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize

from bult_ros.model.geometry import arrival_cosines, steering
from bult_ros.tracking.angles.antenna_errors import antenna_gains, error_covariance
from bult_ros.tracking.angles.likelihood import angle_message, split
from bult_ros.tracking.angles.noise_floor import noise_floor
from bult_ros.tracking.exchange.hypotheses import run_widely, weigh_swaps
from bult_ros.tracking.exchange.passing import Exchange, SlotPrior, predict_cosines

PHASES = np.pi * (np.arange(17) - 8)
PLACE, X = np.array([-10.0, 0.0, 0.0]), np.array([1.0, 0.0, 0.0])


def observe(rng, anchors, position, axis=X, power=500.0):
    gains = np.sqrt(power) * np.exp(2j * np.pi * rng.random(len(anchors)))
    noise = np.sqrt(0.5) * rng.normal(size=(17, 2)) @ [1, 1j]
    return steering(PHASES, arrival_cosines(anchors, position, axis)[0]) @ gains + noise


def test_gradients_match_finite_differences(paper_site):
    anchors, point = paper_site.surface_positions, np.array([-8, 3, 1, 0.8, 0.5, -0.2, 0.4, -0.7])
    prior = SlotPrior(point, np.eye(8), X, 6, strays=2)
    cosines, gradients = predict_cosines(anchors, prior, point)
    np.testing.assert_allclose(cosines[:7], arrival_cosines(anchors, point[:3], point[3:6] / np.sqrt(0.93))[0])
    for path, gradient in enumerate(gradients):
        slope = approx_fprime(point, lambda at, path=path: predict_cosines(anchors, prior, at)[0][path], 1e-7)
        np.testing.assert_allclose(gradient, slope, atol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_exchange_ends_where_a_general_optimiser_does(paper_site, seed):
    rng, anchors, precisions = np.random.default_rng(seed), paper_site.surface_positions, np.full(7, 1 / 500)
    samples = observe(rng, anchors, PLACE + 0.17 * rng.normal(size=3))
    fit = Exchange(anchors, PHASES, samples).run(SlotPrior(PLACE, 0.03 * np.eye(3), X, 3), precisions)

    def cost(offset):
        cosines = arrival_cosines(anchors, PLACE + offset, X)[0]
        return angle_message(split(samples), PHASES, cosines, precisions).cost + offset @ offset / 0.06

    miss = fit.offset - minimize(cost, np.zeros(3), method="Nelder-Mead", options={"xatol": 1e-5, "fatol": 1e-5}).x
    assert miss @ fit.information @ miss < 0.05


def test_several_starts_find_a_heading_that_one_misses(paper_site):
    rng, anchors, precisions = np.random.default_rng(0), paper_site.surface_positions, np.full(7, 1 / 500)
    prior = SlotPrior(np.r_[PLACE, X], np.diag([1e-3, 1e-3, 1e-3, 0, 0.1**2, 0]), X, 6)
    misses = []
    for turn in np.linspace(0.15, 0.22, 8):
        exchange = Exchange(anchors, PHASES, observe(rng, anchors, PLACE, np.array([np.cos(turn), np.sin(turn), 0])))
        fits = exchange.run(prior, precisions), run_widely(exchange, prior, precisions)
        misses.append([abs(np.arctan(fit.offset[4]) - turn) for fit in fits])
    assert np.max(misses, axis=0)[1] < 0.01 < np.max(misses, axis=0)[0]


def test_two_paths_that_may_have_swapped_leave_an_honest_variance():
    # Mirror images: a step in y trades their angles, and only the prior tells the two sides apart.
    anchors, rng = np.array([[8.0, 8.0, 0.0], [8.0, -8.0, 0.0]]), np.random.default_rng(0)
    squares = []
    for _ in range(150):
        predicted = np.array([0, 0.2 * rng.normal(), 0])
        truth, precisions = predicted + [0, 0.3 * rng.normal(), 0], np.full(2, 1e-5)
        prior = SlotPrior(predicted, np.diag([0, 0.09, 0]), X, 3)
        exchange = Exchange(anchors, PHASES, observe(rng, anchors, truth, power=1e5))
        alone = exchange.run(prior, precisions)
        row = []
        for fit in (alone, weigh_swaps(exchange, prior, precisions, alone)):
            precision = fit.information[1, 1] + 1 / 0.09
            row.append((predicted[1] + fit.shift[1] / precision - truth[1]) ** 2 * precision)
        squares.append(row)
    alone, weighed = np.mean(np.array(squares) > 16, axis=0)
    assert weighed < 0.04 and alone > 0.12


def test_antenna_errors_are_recovered_from_known_angles(paper_site):
    rng, anchors, spread = np.random.default_rng(1), paper_site.surface_positions, error_covariance(17, 0.08)
    errors = rng.multivariate_normal(np.zeros(34), spread)
    mean, covariance = np.zeros(37), np.zeros((37, 37))
    mean[:3], covariance[3:, 3:] = PLACE, spread
    for turn in np.linspace(0, 3, 40):
        axis = np.array([np.cos(turn), np.sin(turn), 0])
        samples = antenna_gains(errors) * observe(rng, anchors, PLACE, axis)
        fit = Exchange(anchors, PHASES, samples).run(SlotPrior(mean, covariance, axis, 3), np.full(7, 1 / 500))
        mean, covariance = mean + fit.offset, covariance @ np.linalg.inv(fit.information @ covariance + np.eye(37))
    left, claimed = np.linalg.norm(mean[3:] - errors), np.sqrt(covariance.trace())
    assert left < 0.1 * np.linalg.norm(errors)
    assert 0.6 < left / claimed < 1.6


@pytest.mark.parametrize(("slots", "factor"), [(1, 8), (10, 2.5)])
def test_the_noise_floor_is_found_under_strong_paths(paper_site, slots, factor):
    rng, anchors = np.random.default_rng(0), paper_site.surface_positions
    floors = [noise_floor(np.array([observe(rng, anchors, PLACE) for _ in range(slots)]), 7) for _ in range(40)]
    assert 1 / factor < np.percentile(floors, 10) and np.percentile(floors, 90) < factor
