"""Newton's method for the contact pressure q, at which the plate and the ground's surface agree.

    gap = H q + compression(q) − (K⁺ (f − E q) + R a)        Rᵀ (f − E q) = 0

H is the half-space's flexibility, K⁺ the plate's while one vertex of each raft is held, E turns pressures
into forces on the vertices, and R a is the rigid motion. Equilibrium is an equation of its own, so it holds
to round-off however stiff the plate. A bonded raft has no gap; else gap ≥ 0, q ≥ 0, and one of them is zero.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import splu

from geomech.analyses.raft.footprint import Footprint
from geomech.analyses.raft.ground import Law, Planes, Response
from geomech.analyses.raft.lift_off import bonded, parted
from geomech.analyses.raft.tangent import Tangent, Trial
from geomech.arrays import Floats, Mask
from geomech.errors import AnalysisError
from geomech.model.raft import HalfSpace

MOST_ITERATIONS = 40


@dataclass(frozen=True, eq=False)
class Contact:
    """A solution: for each contact cell its pressure (kPa), its gap (m), and whether it has lifted."""

    pressure: Floats
    gap: Floats
    lifted: Mask
    motion: Floats  # a
    unknowns: Floats  # the plate's
    stresses: Floats  # on the planes
    response: Response

    @property
    def trial(self) -> Trial:
        return Trial(self.pressure, self.gap, self.motion)


class Interaction:
    """`accuracy` is the mismatch allowed between plate and ground, as a share of the greatest settlement."""

    def __init__(
        self, footprint: Footprint, half_space: HalfSpace, planes: Planes, lift_off: bool, accuracy: float
    ) -> None:
        self.footprint, self.planes, self.lift_off, self.accuracy = footprint, planes, lift_off, accuracy
        self.iterations, self.worst_mismatch, self._settlement = 0, 0.0, 0.0
        self._free = np.repeat(~_anchors(footprint), 3)
        stiffness = footprint.plate.stiffness()[self._free][:, self._free]
        self._plate = splu(stiffness, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        self._half_space = footprint.cells.settlement(footprint.points, half_space.E, half_space.nu)
        flexibility = self._half_space.copy()
        for cells in np.array_split(np.arange(len(footprint)), -(-len(footprint) // 64)):
            flexibility[:, cells] += (
                footprint.sampling @ self._bend(footprint.forces[:, cells].toarray())[::3]
            )
        self._tangent = Tangent(footprint, planes, flexibility, self._half_space.diagonal())

    def at_rest(self, law: Law) -> Contact:
        none = np.zeros(len(self.footprint))
        stresses, motion = self.planes.stresses(none), np.zeros(3 * self.footprint.raft_count)
        return Contact(none, none, none > 0, motion, np.zeros(3 * len(none)), stresses, law(stresses))

    def immediate(self, pressure: Floats) -> Floats:
        """The settlement of the half-space, H q."""
        return self._half_space @ pressure

    def solve(self, start: Contact, forces: Floats, law: Law) -> Contact:
        """The state under `forces` on the vertices (kN), with layers that answer by `law`."""
        resultants = self.footprint.rigid_motions[::3].T @ forces
        idle = (resultants[::3] <= 1e-9 * self.footprint.sums(np.abs(forces))) & self.lift_off
        state, mismatch = self._state(start, start.trial, start.lifted, forces, law), np.inf
        for _ in range(MOST_ITERATIONS):
            self.iterations += 1
            self._tangent.linearise(resultants, idle, state.response.compliance)
            goal, lifted = (parted if self.lift_off else bonded)(self._tangent, state.trial, state.lifted)
            for share in 0.5 ** np.arange(4):
                reached = self._state(state, state.trial.toward(goal, share), lifted, forces, law)
                if self._mismatch(reached) < mismatch:
                    break
            state, mismatch = reached, self._mismatch(reached)
            ground = state.gap + self.footprint.sampling @ state.unknowns[::3]
            settlement = max(self._settlement, np.abs(ground).max())
            if mismatch <= self.accuracy * settlement:
                self._settlement = settlement
                self.worst_mismatch = max(self.worst_mismatch, mismatch / (settlement or 1))
                return state
        raise AnalysisError(f"plate and ground still differ by {mismatch:.2g} m")

    def _mismatch(self, state: Contact) -> float:
        apart = (state.pressure == 0) & self.lift_off
        return float(np.where(apart, -state.gap, np.abs(state.gap)).max())

    def _state(self, near: Contact, trial: Trial, lifted: Mask, forces: Floats, law: Law) -> Contact:
        footprint, (pressure, _, motion) = self.footprint, trial
        # The planes' matrices are in single precision; applied to a change, their round-off shrinks with it.
        stresses = near.stresses + self.planes.stresses(pressure - near.pressure)
        response = law(stresses)
        unknowns = self._bend(forces - footprint.forces @ pressure) + footprint.rigid_motions @ motion
        gap = self.immediate(pressure) + response.compression - footprint.sampling @ unknowns[::3]
        return Contact(pressure, gap, lifted, motion, unknowns, stresses, response)

    def _bend(self, forces: Floats) -> Floats:
        """K⁺ times forces on the vertices, which may be several columns."""
        unknowns = np.zeros((3 * len(forces), *forces.shape[1:]))
        unknowns[::3] = forces
        unknowns[self._free], unknowns[~self._free] = self._plate.solve(unknowns[self._free]), 0
        return unknowns


def _anchors(footprint: Footprint) -> Mask:
    """The vertex nearest to the centre of each raft."""
    distances = np.linalg.norm(footprint.plate.points - footprint.centres[footprint.raft], axis=1)
    order = np.argsort(distances)
    return np.isin(np.arange(len(order)), order[np.unique(footprint.raft[order], return_index=True)[1]])
