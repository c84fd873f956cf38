"""Vertical flow in every column of soil at once, by finite volumes around the points of the depth rule.

∂ε/∂t = −∂/∂z (k/γw ∂u/∂z)        u = drive − (σ' − σ'0)
"""

import numpy as np
from scipy.linalg.lapack import dptsv

from geomech.analyses.raft.ground import Law, Planes, Response, response
from geomech.analyses.raft.layers import Columns, Layers
from geomech.arrays import Floats
from geomech.errors import AnalysisError
from geomech.model import Soil

STIFFEST = 1e-3  # soil with Cr = 0 is taken to pass water as if it had this share of its Cc


def flow_keys(soil: Soil) -> set[str]:
    """The parameters that set how fast it drains."""
    if soil.free_draining:
        return set()
    if not soil.Cc:
        return {"cv", "k"}
    return {"k", "Ck"} if soil.k and (soil.Ck or not soil.cv) else {"cv"}


class Flow:
    def __init__(self, layers: Layers) -> None:
        self.layers = layers
        parameters = np.array(
            [_parameters(soil, layers.model.water.unit_weight) for soil in layers.model.soils]
        )
        self._cv, self._permeance, self._decay = parameters[layers.soil].T
        bottoms = np.cumsum(layers.weights)
        self._above, self._below = layers.depths - (bottoms - layers.weights), bottoms - layers.depths

    def conductances(self, columns: Columns, slope: Floats) -> Floats:
        """Flow for each kPa across the faces between the points, with the top and the bottom: m/day/kPa."""
        layers = self.layers
        permeance = self._cv * self._stiffest(columns, slope) + self._permeance * np.exp(
            -self._decay * columns.strain
        )
        resistivity = np.where(layers.free, 0, 1 / np.maximum(permeance, 1e-100))
        resistance = np.pad(resistivity * self._above, ((0, 0), (0, 1)))
        resistance[:, 1:] += resistivity * self._below
        open_ = np.r_[layers.drained[0], np.ones(layers.shape[1] - 1), layers.drained[1]]
        return open_ / np.where(resistance > 0, resistance, np.inf)

    def rate(self, conductances: Floats, excess: Floats) -> Floats:
        """∂ε/∂t, the outflow from each point's soil."""
        upward = conductances * np.diff(excess, prepend=0, append=0)
        return -np.diff(upward) / self.layers.weights

    def step(
        self, planes: Planes, before: Columns, guess: Floats, water: Floats, base: Floats, days: float
    ) -> Law:
        """The layers at the end of an implicit step, ε = `base` + `days` ∂ε/∂t.

        `guess` foresees the added effective stress there; it sets the conductivity, and starts the iteration.
        """
        layers, latest = self.layers, [guess]
        conductances = days * self.conductances(*layers.compressed(before, guess))

        def law(stresses: Floats) -> Response:
            drive = stresses.T @ planes.to_depths + water
            added = np.where(layers.free, drive, latest[0])
            for _ in range(30):
                columns, slope = layers.compressed(before, added)
                slope = self._stiffest(columns, slope)
                misfit = base + self.rate(conductances, drive - added) - columns.strain
                change, held = self._solve(conductances, slope, misfit, slope)
                if np.abs(slope * change).max() <= 1e-9 * np.abs(columns.strain).max() + 1e-18:
                    latest[0] = added
                    return response(layers, planes, columns, slope * (1 - held))
                added = added + change
            raise AnalysisError("the pore pressure did not converge")

        return law

    def _stiffest(self, columns: Columns, slope: Floats) -> Floats:
        law = self.layers.law
        if not (law.RR < STIFFEST * law.CR).any():
            return slope
        return np.maximum(slope, STIFFEST * law.slope(columns.peak, 1))

    def _solve(self, conductances: Floats, slope: Floats, *strains: Floats) -> Floats:
        """The changes of effective stress that make up for each of `strains`; none in free-draining soil."""
        weights, clay = self.layers.weights, ~self.layers.free
        diagonal = weights * slope + conductances[:, :-1] + conductances[:, 1:]
        beside = -conductances[:, 1:] * (clay & np.append(clay[1:], False))
        sides = np.array([(strain * weights * clay).ravel() for strain in strains]).T
        return dptsv(diagonal.ravel(), beside.ravel()[:-1], sides)[2].T.reshape(-1, *slope.shape)


def _parameters(soil: Soil, water_weight: float) -> tuple[float, float, float]:
    """k/γw = cv mv + permeance · exp(−decay ε): these three."""
    if soil.free_draining:
        return 0, 0, 0
    if soil.Cc and "k" not in flow_keys(soil):
        return soil.need("cv", "a stage with a duration"), 0, 0
    k = soil.conductivities(water_weight, soil.linear_mv(water_weight))[0]
    return (
        0,
        k / water_weight,
        np.log(10) * (1 + soil.need("e0", "Ck")) / soil.Ck if soil.Cc and soil.Ck else 0,
    )
