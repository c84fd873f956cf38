"""One implicit step of Gibson's equation, by mixed finite elements and Newton's method.

The upward flux q of water past the solids is linear in each cell, and the excess pressure u is constant.
Over the initial geometry y, with the stretch λ = (1 + e)/(1 + e at the start), for every linear v:

    ∫ γw λ/k q v dy − ∫ u v' dy = −[u v]        d(loss)/dt = ∫ q' dy in each cell

The first integral is lumped, which gives q at each face from the two cells beside it. What leaves one cell
enters the next, so water is conserved however long the step.
"""

from dataclasses import dataclass

import numpy as np
import skfem
from scipy import sparse
from scipy.linalg.lapack import dgtsv

from geomech.analyses.large_strain.column import BASE, CENTRE, TOP, Column, Loading, State
from geomech.arrays import Floats, Mask, Sparse
from geomech.fem.bases import bases

MOST_ITERATIONS = 60
BOLD_ITERATIONS = 15  # after these, Newton is taken to cycle about a corner of a law, and is damped
SEALED, OPEN = 1e100, 1e-100  # resistances, in kPa day/m


@dataclass(frozen=True)
class Rule:
    """A time step in the form: loss = `loss` + `weight` × its rate at the end, and likewise the outflow."""

    loss: Floats
    outflow: float
    weight: float


@dataclass(frozen=True)
class _Setting:
    """What stays the same while a step iterates."""

    overburden: Floats
    solids: Floats
    held: Mask  # at static pressure: the cells that are absent or free-draining
    drag: Floats  # γw λ/(1 + e), in cells that resist flow
    seals: Floats  # resistance at each face
    ends: Floats  # −[u v] at each face


@dataclass(frozen=True)
class _Trial:
    loss: Floats
    storage: Floats  # d(loss)/dσ'
    pressure: Floats
    resistivity: Floats  # γw λ/k
    tightening: Floats  # its slope with σ'
    resistance: Floats  # at each face
    flux: Floats


class Flow:
    """The operators of a column, assembled once: only their coefficients change as it settles."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.lumping = _by_cell(skfem.LinearForm(lambda v, _: v), column)
        self.drop = _by_cell(skfem.LinearForm(lambda v, _: v.grad[0]), column)
        self.drop.data = self.drop.data.round()  # exactly ±1, so that an even pressure drives no flow
        self.divergence = self.drop.T.tocsr()
        self.half = self.lumping.diagonal()
        self.least = column.by_cell([layer.mud.least for layer in column.layers])
        self.remembers = column.by_cell([layer.mud.Cr is not None for layer in column.layers])
        self.same_layer = np.diff(column.soil) == 0
        self.iterations = 0

    def step(self, old: State, loading: Loading, rule: Rule, guess: Floats, slack: float) -> State | None:
        """The state that obeys `rule` to `slack` m of water, or None if it is not found from `guess`."""
        setting, peak = self._setting(loading), old.peak[CENTRE]
        stress = np.where(setting.held, setting.overburden[CENTRE], guess)
        round_off = 1e-15 * (np.abs(setting.overburden).max() + np.abs(loading.pressures).max())
        for iteration in range(MOST_ITERATIONS):
            trial = self._trial(setting, stress, peak)
            residual = (trial.loss - rule.loss - rule.weight * (self.divergence @ trial.flux)) * ~setting.held
            noise = round_off * rule.weight * (1 / trial.resistance).sum()
            if iteration and np.abs(residual).sum() <= slack + noise:
                outflow = rule.outflow + rule.weight * _leaving(trial.flux, setting.held)
                stress = self._stresses(setting, trial)
                return State(loading, stress, np.maximum(old.peak, stress), trial.loss, outflow)
            self.iterations += 1
            wary = iteration >= BOLD_ITERATIONS
            *_, change, singular = dgtsv(*self._tangent(trial, rule.weight, setting.held, wary), -residual)
            if singular or not np.isfinite(change).all():
                break
            stress = np.where(setting.held, stress, self.moved(stress, change / 2 if wary else change, peak))
        return None

    def rates(self, state: State) -> tuple[Floats, float]:
        """Of each cell's loss and of the outflow, in m/day."""
        setting = self._setting(state.loading)
        flux = self._trial(setting, state.stress[CENTRE], state.peak[CENTRE]).flux
        return (self.divergence @ flux) * ~setting.held, _leaving(flux, setting.held)

    def moved(self, stress: Floats, change: Floats, peak: Floats) -> Floats:
        """Add `change`, but stop where the soil turns soft, and let stress fall only by a factor."""
        new = np.where(stress > self.least, np.maximum(stress + change, stress / 4), stress + change)
        for corner in (peak * self.remembers, self.least):
            new = np.where((stress < corner) & (new > corner) & (corner >= self.least), corner, new)
        return new

    def _setting(self, loading: Loading) -> _Setting:
        column = self.column
        placed = column.placed(loading)
        held, surface = column.free_draining | (placed == 0), int(np.count_nonzero(placed))
        seals, ends = np.full(len(placed) + 1, OPEN), np.zeros(len(placed) + 1)
        seals[[0, surface]] = np.where(loading.drain, OPEN, SEALED)
        ends[[0, surface]] = loading.pressures * [1, -1]
        seals[np.r_[True, held] & np.r_[held, True]] = SEALED
        drag = column.water_weight * placed * ~held / (1 + column.initial_e)
        return _Setting(column.overburden(loading), column.solids * placed, held, drag, seals, ends)

    def _trial(self, setting: _Setting, stress: Floats, peak: Floats) -> _Trial:
        e, compressibility = self.column.void_ratio(stress, peak)
        inverse_k, opening = self.column.resistivity(e)
        pressure = setting.overburden[CENTRE] - stress
        resistivity = setting.drag * (1 + e) * inverse_k
        resistance = self.lumping @ resistivity + setting.seals
        return _Trial(
            setting.solids * (self.column.initial_e - e),
            setting.solids * compressibility,
            pressure,
            resistivity,
            resistivity * (opening - 1 / (1 + e)) * compressibility,
            resistance,
            (self.drop @ pressure + setting.ends) / resistance,
        )

    def _tangent(self, trial: _Trial, weight: float, held: Mask, wary: bool) -> tuple[Floats, Floats, Floats]:
        """The three diagonals of d(residual)/dσ', kept dominant if `wary`, where k changes steeply."""
        least = 0.5 if wary else -np.inf
        tightening, conductance = self.half * trial.tightening, weight / trial.resistance
        down = conductance[:-1] * np.maximum(1 - trial.flux[:-1] * tightening, least)
        up = conductance[1:] * np.maximum(1 + trial.flux[1:] * tightening, least)
        linked = ~(held[1:] | held[:-1])
        return -up[:-1] * linked, np.where(held, 1, trial.storage + down + up), -down[1:] * linked

    def _stresses(self, setting: _Setting, trial: _Trial) -> Floats:
        """At faces: between centres within a layer, and by Darcy's law over the half cells that end it."""
        half, solids = self.half * trial.resistivity, setting.solids
        rise = np.array([half * trial.flux[:-1], 0 * half, -half * trial.flux[1:]])
        stress = setting.overburden - trial.pressure - rise
        (below,) = np.nonzero(self.same_layer & (solids[1:] > 0))
        share = solids[below] / (solids[below] + solids[below + 1])
        between = stress[CENTRE, below] + share * np.diff(stress[CENTRE])[below]
        stress[TOP, below] = stress[BASE, below + 1] = between
        return stress


def _leaving(flux: Floats, held: Mask) -> float:
    """The flux through the faces that drain."""
    return float(flux @ np.diff(np.r_[1, held, 1]))


def _by_cell(form: skfem.LinearForm, column: Column) -> Sparse:
    """The integral of `form` over each cell, (faces, cells)."""
    ((cells, basis),) = bases(column.mesh, order=1)
    parts = form.elemental(basis)
    matrix = sparse.csr_array((parts.data, (parts.indices[0], np.tile(cells, 2))))
    return matrix[np.flatnonzero(column.mesh.nodes_of(order=1))]
