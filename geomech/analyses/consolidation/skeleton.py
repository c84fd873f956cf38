"""How the soil at the nodes strains, gives up its water and changes its conductivity."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geomech.analyses.consolidation.network import ALONG_DRAIN, Network
from geomech.arrays import Floats
from geomech.errors import InputError
from geomech.model import Model, Soil
from geomech.soil.compression import LN10, Compression

STIFFEST = 1e-4  # Cr over Cc: soil with no storage at all would have no pressure of its own
YIELDING = 1e-3  # within this share of its greatest stress, soil has the cv of the virgin line


class Action(NamedTuple):
    """What is imposed at each node, in kPa."""

    total: Floats  # total vertical stress, less that at the start
    static: Floats  # static pressure, less the pore pressure at the start
    outlet: Floats  # pressure above static, where the node drains

    def toward(self, other: "Action", share: float | Floats) -> "Action":
        return Action(*(old + share * (new - old) for old, new in zip(self, other, strict=True)))


class Reading(NamedTuple):
    """For each share; at several times, with the time first."""

    excess: Floats
    strain: Floats
    without_creep: Floats


@dataclass(frozen=True, eq=False)
class State:
    """`u` and `water` are for nodes, the rest for shares."""

    action: Action
    u: Floats
    water: Floats  # the volume that has left
    added: Floats  # effective stress
    peak: Floats
    age: Floats  # ln(1 + the isotache integral)
    slope: Floats  # d strain / d added
    reading: Reading


def permeability(soil: Soil, water_weight: float) -> tuple[float, float]:
    """Vertical and horizontal k/γw. Where cv stays constant, cv and ch, which the tangent mv multiplies."""
    if soil.free_draining:
        return 0, 0
    mv = soil.linear_mv(water_weight)
    if soil.Cc:
        for constant, other in (("cv", "k"), ("cv", "kh"), ("cv", "Ck"), ("ch", "k")):
            if getattr(soil, constant) and getattr(soil, other):
                raise InputError(
                    f"soils.{soil.name}: {constant} = {getattr(soil, constant):g} and {other} contradict each "
                    "other, since with Cc the soil's mv varies; give cv and ch, or else k, kh and Ck"
                )
        mv = 1.0
    vertical, horizontal = soil.conductivities(water_weight, mv)
    return vertical / water_weight, horizontal / water_weight


class Skeleton:
    """σ' = σ − α p. A node gives up the volume Σ (α ε − storage · excess) of its shares."""

    def __init__(self, model: Model, network: Network, law: Compression) -> None:
        self.network, self.node = network, network.node
        self.law = replace(law, RR=np.maximum(law.RR, STIFFEST * law.CR))
        table = [
            (s.alpha, s.storage, s.free_draining, bool(s.Cc and s.cv), s.e0 or 0, s.Cc and s.Ck or np.inf)
            for s in model.soils
        ]
        self.alpha, self.storage, free, constant_cv, e0, Ck = np.array(table).T[:, network.soil]
        self.free_draining, self.holding = free > 0, network.volume * (free == 0)
        self.linear, self.creeps = not law.logarithmic.any(), bool(law.creep.any())
        self._k_by_strain, self._porosity = LN10 * (1 + e0) / Ck, e0 / (1 + e0)
        links = network.links
        self._constant_cv = constant_cv > 0
        self._cv_links = np.flatnonzero(self._constant_cv[links.shares[0]] & (links.kind != ALONG_DRAIN))
        self.k_varies = bool(self._constant_cv.any() or self._k_by_strain.any())

    def at_nodes(self, values: Floats) -> Floats:
        """The sum of a value for each unit of volume, over the soil that can hold pressure."""
        return np.bincount(self.node, self.holding * values, self.network.size)

    def capacity(self, slope: Floats) -> Floats:
        """The volume that each node takes in for a unit of pressure."""
        return self.at_nodes(self.alpha**2 * slope + self.storage)

    def stresses(self, action: Action, u: Floats) -> tuple[Floats, Floats]:
        """Excess pressure and added effective stress."""
        excess = action.static[..., self.node] + u[..., self.node] * ~self.free_draining
        return excess, action.total[..., self.node] - self.alpha * excess

    def state(self, action: Action, u: Floats, peak: Floats, age: Floats, dt: float = 0.0) -> State:
        """After creeping for `dt` days at this stress, from the memory `peak` and `age`."""
        law, (excess, added) = self.law, self.stresses(action, u)
        if self.linear:
            strain = plain = law.mv * added
            slope = law.mv
        else:
            strain = plain = law.strain(added, peak)
            slope = law.tangent(added, peak)
        if self.creeps:
            gained = law.log_ageing(added) + (np.log(dt) if dt else -np.inf)
            age = np.logaddexp(age, gained)
            strain = np.where(law.creep > 0, law.elastic_strain(added) + law.creep / LN10 * age, plain)
            slope = np.where(law.creep > 0, law.slope(added, np.exp(gained - age)), slope)
        water = self.at_nodes(self.alpha * strain - self.storage * excess)
        return State(
            action, u, water, added, np.maximum(peak, added), age, slope, Reading(excess, strain, plain)
        )

    def room(self, state: State) -> Floats:
        """How far each node's pressure can rise before its soil has no effective stress."""
        room = np.full(self.network.size, np.inf)
        limits = self.law.logarithmic & ~self.free_draining
        np.minimum.at(room, self.node[limits], (self.law.initial + state.added)[limits])
        return room

    def branch_factor(self, state: State) -> Floats:
        """On each link of constant cv: the mean of RR and CR over the range of stress between its ends."""
        factor = np.ones(len(self.network.links.kind))
        law, ends = self.law, self.network.links.shares[:, self._cv_links]
        added, peak, margin = state.added[ends], state.peak[ends].min(axis=0), law.margin[ends].mean(axis=0)
        # Creep lets the stress relax below its peak while the soil goes on compressing.
        start = np.where((law.creep[ends[0]] > 0) & (peak >= margin), -np.inf, np.maximum(margin, peak))
        band = YIELDING * (law.initial[ends[0]] + added[0])
        virgin = np.clip((added.max(axis=0) - start + band) / (np.abs(added[0] - added[1]) + band), 0, 1)
        factor[self._cv_links] = (law.RR[ends[0]] + virgin * (law.CR - law.RR)[ends[0]]) / LN10
        return factor

    def smooth_factor(self, state: State) -> tuple[Floats, Floats]:
        """On each link: 1/σ' (constant cv) or 10^(Δe/Ck), as the geometric mean of its two ends.

        Also the derivative of its logarithm by the pressure at each end. No k is below that of e = 0.
        """
        stress = np.where(self._constant_cv, self.law.initial + state.added, 1)
        strain = state.reading.strain
        log = -np.log(stress) - self._k_by_strain * np.minimum(strain, self._porosity)
        rate = self._constant_cv / stress + self._k_by_strain * state.slope * (strain < self._porosity)
        links = self.network.links
        half, ends = (links.kind != ALONG_DRAIN) / 2, links.shares
        rates = rate[ends] * half
        into_drain = ends[0] == ends[1]
        rates[0, into_drain], rates[1, into_drain] = 2 * rates[0, into_drain], 0
        return np.exp(half * (log[ends[0]] + log[ends[1]])), rates
