"""Runs of the simulator with no tracker, and of the `bult` command in the test's own process."""

import numpy as np

from bult_ros.model.beams import Beams
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.simulator import Simulator


def unit(vector):
    return vector / np.linalg.norm(vector)


def aimed_beams(site, position):
    """Far-field beams by the interface's formula, with the base station's power shared among the surfaces."""
    station, surfaces = site.base_station, []
    total = np.zeros(station.elements, complex)
    for surface in site.surfaces:
        to_station, to_robot = unit(station.position - surface.position), unit(position - surface.position)
        surfaces.append(np.exp(-1j * np.pi * np.arange(surface.elements) * ((to_station + to_robot) @ surface.axis)))
        total += np.exp(1j * np.pi * np.arange(station.elements) * (to_station @ station.axis))
    return Beams(unit(total), tuple(surfaces))


def focused_beams(site, position, codes=None):
    """Every element in phase at a place, by its exact distances, for arrays of any shape."""
    station, wavenumber = site.base_station, 2 * np.pi / site.wavelength
    feeds = np.linalg.norm(station.element_positions[:, None] - site.surface_positions, axis=2)
    weights = np.exp(1j * wavenumber * (feeds - feeds.mean(0))).sum(1)
    lengths = [
        sum(np.linalg.norm(surface.element_positions - end, axis=1) for end in (station.position, position))
        for surface in site.surfaces
    ]
    return Beams(unit(weights), tuple(np.exp(1j * wavenumber * each) for each in lengths), codes)


def simulate(site, slots, **settings):
    """The slots of a run whose beams stay aimed at its start."""
    simulator = Simulator(site, SimulatorConfig(**settings))
    simulator.request((focused_beams if site.planar else aimed_beams)(site, simulator.start.position))
    return [simulator.step() for _ in range(slots)]


def column(slots, name):
    """One field of all slots as an array; `truth.position` reaches into a pose."""
    field, _, part = name.partition(".")
    values = [getattr(slot, field) for slot in slots]
    return np.array([getattr(value, part) for value in values] if part else values)


def bult(capsys, *words):
    """The exit status, output and error output of a command."""
    from bult_ros.cli import main

    try:
        status = main([str(word) for word in words])
    except SystemExit as stop:
        status = stop.code
    return status, *capsys.readouterr()


def refusal(capsys, *words):
    """The one line with which a command is refused."""
    status, out, err = bult(capsys, *words)
    assert (status, out, err.count("\n")) == (2, "", 1), err
    return err
