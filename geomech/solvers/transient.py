"""A whole linear stage from one factorisation.

Shift-and-invert Lanczos finds the few pressure modes that the load excites. Each mode comes with the
displacement that balances it, so equilibrium is exact at every time, and time is integrated mode by mode.
"""

from dataclasses import dataclass

import numpy as np

from geomech.arrays import Floats
from geomech.errors import AnalysisError
from geomech.solvers.biot import BiotSystem, Step
from geomech.solvers.rules import Exact, Modes, ThetaRule

MOST_MODES = 400
CHECK_EVERY = 4


@dataclass(frozen=True)
class Drive:
    """What acts in a stage, by node. All grows linearly but `held_at_once`; `pressure` drives flow at the start."""

    force: Floats
    volume: Floats
    moved: Floats
    held: Floats
    held_at_once: Floats
    pressure: Floats


class Transient:
    """The changes of displacement and pressure under a `drive`, to a `tolerance` of the greatest in pressure.

    `unbalanced` is the water, by node, that the whole duration leaves over: at drained nodes, minus what left.
    """

    def __init__(self, system: BiotSystem, drive: Drive, rule: Exact | ThetaRule, tolerance: float) -> None:
        self.rule, self._system = rule, system
        step = Step(system, rule.shift)
        still, dry = np.zeros_like(drive.force), np.zeros_like(drive.volume)
        seeping = -rule.first_step * (system.flow @ drive.pressure)
        sudden = step.solve(still, seeping, still, drive.held_at_once)
        grows = any(part.any() for part in (drive.force, drive.volume, drive.moved, drive.held))
        growing = step.solve(drive.force, drive.volume, drive.moved, drive.held) if grows else (still, dry)
        self._known = [np.array(pair) for pair in zip(sudden, growing, strict=True)]
        sources = [
            system.pressure_basis.T @ (system.flow @ p) for p in (drive.pressure + sudden[1], growing[1])
        ]
        self._find_modes(step, np.array(sources), tolerance, 1e-6 * np.abs(drive.pressure).max())
        self.unbalanced = self._water_left(step, drive)

    def at(self, shares: Floats) -> tuple[Floats, Floats]:
        """Δu and Δp, a row for each share of the duration."""
        coefficients = self.rule.coefficients(self._modes, shares)
        return self._combine(coefficients, 0), self._combine(coefficients, 1)

    def _combine(self, coefficients: Floats, field: int) -> Floats:
        basis = (self._system.basis, self._system.pressure_basis)[field]
        modal = (self._rotation @ coefficients[2:]).T @ self._vectors[field]
        return coefficients[:2].T @ self._known[field] + (basis @ modal.T).T

    def _find_modes(self, step: Step, sources: Floats, tolerance: float, floor: float) -> None:
        """Each mode q solves the step for a volume r; the modes are orthonormal in the product q · r."""
        system = self._system
        no_force = np.zeros(system.basis.shape[1])
        # Rows that are never written take no memory.
        u, p, r = (np.zeros((MOST_MODES, size)) for size in (len(no_force), *[sources.shape[1]] * 2))
        weights = np.zeros((MOST_MODES, MOST_MODES))
        waiting, count, before = [source for source in sources if source.any()], 0, None
        while waiting and count < sources.shape[1]:
            volume, known = waiting.pop(0), 0.0
            for _ in range(2):
                overlap = p[:count] @ volume
                volume, known = volume - overlap @ r[:count], known + overlap @ overlap
            mode = step.solve_free(no_force, volume)
            if (size := mode[1] @ volume) <= 1e-22 * known:
                continue
            u[count], p[count], r[count] = (vector / np.sqrt(size) for vector in (*mode, volume))
            waiting.append(step.shift * (system.free_flow @ p[count]))
            weights[count, : count + 1] = p[: count + 1] @ waiting[-1]
            count += 1
            if count % CHECK_EVERY == 0:
                self._diagonalise(u[:count], p[:count], weights[:count, :count], sources)
                now = self._combine(self.rule.coefficients(self._modes, self.rule.samples), 1)
                if before is not None and np.abs(now - before).max() <= tolerance * max(
                    np.abs(now).max(), floor
                ):
                    return
                before = now
            if count == MOST_MODES:
                raise AnalysisError(
                    "the integration in time did not converge; raise solver.tolerance, or split the stage"
                )
        self._diagonalise(u[:count], p[:count], weights[:count, :count], sources)

    def _diagonalise(self, u: Floats, p: Floats, weights: Floats, sources: Floats) -> None:
        values, self._rotation = np.linalg.eigh(weights)
        self._modes = Modes(np.clip(values, 0, 1), *(sources @ p.T @ self._rotation))
        self._vectors = u, p

    def _water_left(self, step: Step, drive: Drive) -> Floats:
        system, rule = self._system, self.rule
        (u,), (p,) = self.at(np.ones(1))
        integral = rule.duration * drive.pressure + self._combine(rule.integral(self._modes)[:, None], 1)[0]
        left = system.coupling.T @ u + system.storage @ p + system.flow @ integral - drive.volume
        # In permeable soil a negligible error of pressure is a large flow; one solve corrects the flows for it.
        correction = step.solve_free(np.zeros(system.basis.shape[1]), system.pressure_basis.T @ left)[1]
        return left - step.shift * (system.flow @ (system.pressure_basis @ correction))
