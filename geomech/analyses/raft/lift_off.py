"""Which cells part from the ground in one Newton step: a linear complementarity problem.

Guessing the cells and correcting the guess takes a few solves, and one when little has changed. It can go round
in circles or leave a raft on too few cells; then an interior-point method, which cannot, takes over.
"""

import numpy as np

from geomech.analyses.raft.tangent import Step, Tangent
from geomech.arrays import Floats, Mask
from geomech.errors import AnalysisError

MOST_GUESSES, MOST_STEPS = 20, 100
NOISE = 1e-10  # relative


def parted(tangent: Tangent, lifted: Mask) -> tuple[Step, Mask]:
    """The step after which no cell pulls and none sinks into the ground, and the cells that have then lifted."""
    step, lifted = _by_guessing(tangent, lifted) or _from_inside(tangent)
    pressure = np.where(lifted, 0, np.maximum(step.pressure, 0))
    return step._replace(pressure=np.maximum(tangent.balanced(pressure, pressure), 0)), lifted


def _by_guessing(tangent: Tangent, lifted: Mask) -> tuple[Step, Mask] | None:
    tried, least = set(), NOISE * _mean_pressure(tangent)
    while lifted.tobytes() not in tried and len(tried) < MOST_GUESSES and _stands(tangent, ~lifted):
        tried.add(lifted.tobytes())
        step = tangent.step(lifted)
        wrong = np.where(lifted, step.gap / tangent.local, step.pressure) < -least
        if not wrong.any():
            return step, lifted
        lifted = lifted ^ wrong
    return None


def _stands(tangent: Tangent, touching: Mask) -> bool:
    """Whether each raft touches the ground at three points that are not in line."""
    levers = tangent.resultants_of[:, touching] / np.abs(tangent.resultants_of).max(axis=1, keepdims=True)
    return bool(touching.any() and np.linalg.matrix_rank(levers, tol=1e-6) == len(levers))


def _from_inside(tangent: Tangent) -> tuple[Step, Mask]:
    """Keep pressure and gap above zero, each as a share of its usual size, and shrink their product."""
    usual = _mean_pressure(tangent)
    closed = tangent.step(np.zeros(len(usual)), exact=True)
    reach = (tangent.local * np.maximum(np.abs(closed.pressure), usual)).max()  # m
    pressure, gap, left = np.ones(len(usual)), np.ones(len(usual)), 1.0
    for _ in range(MOST_STEPS):
        # Newton's step on pressure · gap = aim, whose two terms are weighted to add up to one.
        aim = (0.1 if left < 1e-3 else 0.3) * (pressure * gap).mean()
        on_pressure, on_gap = gap / usual, pressure * tangent.local / reach
        total = on_pressure + on_gap
        step = tangent.step(on_pressure / total, (aim + pressure * gap) / total, exact=True)
        changes = step.pressure / usual - pressure, step.gap / reach - gap
        share = 0.99 / max(0.99, (-changes[0] / pressure).max(), (-changes[1] / gap).max())
        pressure, gap, left = pressure + share * changes[0], gap + share * changes[1], left * (1 - share)
        if share == 1 and np.minimum(pressure, gap).max() < 1e-8:
            return step, pressure < gap
    raise AnalysisError("no area of contact was found that carries the load")


def _mean_pressure(tangent: Tangent) -> Floats:
    """For each cell, that of its raft."""
    footprint = tangent.footprint
    return (tangent.resultants[::3] / footprint.sums(footprint.areas))[footprint.raft]
