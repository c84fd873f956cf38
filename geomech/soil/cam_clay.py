"""Modified Cam Clay, integrated implicitly.

The plastic volume change of a step lies between none and that which reaches the critical state. Its share
t of the latter is the one unknown of the return, and the yield function changes sign between t = 0 and
t = 1: so the root is always bracketed, for any increment and on either side of the critical state.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from geomech.arrays import Floats, Mask
from geomech.soil.elastic import IDENTITY, deviator_stress, mean_stress, stiffness
from geomech.soil.material import ON_SURFACE, Material
from geomech.soil.mohr_coulomb import reduced_angle

_DEVIATOR = stiffness(-2 / 3, 1.0)  # takes a strain to twice its deviatoric tensor
_METRIC = 1.5 * (2 - IDENTITY)  # q² = s² · metric
_MOST_FOLDS = 120.0  # keeps exp() finite on the wild trial strains of a diverging iteration


@dataclass(frozen=True)
class CamClay(Material):
    """q²/M² + p'(p' − pc) ≤ 0 with associated flow; the state is pc in kPa.

    dp'/p' = (1 + e0) dεv_elastic/κ and dpc/pc = (1 + e0) dεv_plastic/(λ − κ); G follows K through ν.
    `OCR`, `POP` and `preconsolidation` give the greatest past vertical stress.
    """

    lambda_: float
    kappa: float
    M: float
    e0: float
    nu: float
    OCR: float = 1.0
    POP: float = 0.0
    preconsolidation: float = 0.0

    def update(self, strain: Floats, stress: Floats, state: Floats) -> tuple[Floats, Floats, Floats]:
        step = _Step(self, strain, stress, state[:, 0], np.zeros(len(stress)))
        (yielding,) = np.nonzero(step.excess > 0)
        if len(yielding):
            step.share[yielding] = self._share(strain[yielding], stress[yielding], state[yielding, 0])
            step = _Step(self, strain, stress, state[:, 0], step.share)
        return step.stress(), step.tangent(yielding), step.pc[:, None]

    def moduli(self, stress: Floats, state: Floats) -> tuple[Floats, Floats]:
        bulk = (1 + self.e0) * mean_stress(stress) / self.kappa
        return bulk, bulk * 1.5 * (1 - 2 * self.nu) / (1 + self.nu)

    def initial_state(self, stress: Floats, vertical_stress: Floats) -> Floats:
        """The ellipse through the present stress, scaled by the ratio of past to present vertical stress."""
        past = np.maximum(self.POP, self.preconsolidation - vertical_stress)
        ratio = self.OCR + np.divide(
            past, vertical_stress, out=np.zeros_like(past), where=vertical_stress > 0
        )
        return (ratio * self._size(stress))[:, None]

    def is_plastic(self, stress: Floats, state: Floats) -> Mask:
        return self._size(stress) > (1 - ON_SURFACE) * state[:, 0]

    def weakened(self, factor: float) -> "CamClay":
        return replace(self, M=critical_ratio(reduced_angle(self.phi, factor)))

    @property
    def phi(self) -> float:
        """The friction angle, in degrees, that M stands for in triaxial compression."""
        return float(np.degrees(np.arcsin(3 * self.M / (6 + self.M))))

    def _size(self, stress: Floats) -> Floats:
        """pc of the ellipse through `stress`."""
        mean = mean_stress(stress)
        return mean + (deviator_stress(stress) / self.M) ** 2 / mean

    def _share(self, strain: Floats, stress: Floats, pc: Floats) -> Floats:
        """The root t of the yield function: Newton's method, or bisection where that leaves the bracket."""
        share, low, high = np.zeros(len(pc)), np.zeros(len(pc)), np.ones(len(pc))
        left = np.arange(len(pc))
        for _ in range(100):
            step = _Step(self, strain[left], stress[left], pc[left], share[left])
            low, high = np.where(step.excess > 0, [step.share, high], [low, step.share])
            newton = step.share - step.excess / np.minimum(step.rates(1, 0)[0], -1e-300)
            inside = (newton >= low) & (newton <= high)
            share[left] = np.where(inside, newton, (low + high) / 2)
            going = ~(inside & (np.abs(step.excess) < 1e-8)) & (high - low > 1e-15)
            left, low, high = left[going], low[going], high[going]
            if not len(left):
                break
        return share


def critical_ratio(phi: float) -> float:
    """M = 6 sin φ/(3 − sin φ), for φ in degrees."""
    sine = np.sin(np.radians(phi))
    return float(6 * sine / (3 - sine))


class _Step:
    """The end of an increment in which the plastic volume change is `share` of that to the critical state.

    The deviator is `shrink` times its elastic trial, whose shear modulus is the secant one.
    """

    def __init__(self, clay: CamClay, strain: Floats, stress: Floats, pc: Floats, share: Floats) -> None:
        self.share, self.M = share, clay.M
        self.swelling = clay.kappa / (1 + clay.e0)
        self.plastic = 1 - clay.kappa / clay.lambda_  # Λ
        mean = np.maximum(mean_stress(stress), 1e-30)
        folds = np.clip(strain @ IDENTITY / self.swelling, -_MOST_FOLDS, _MOST_FOLDS)
        self.wetness = np.log(2 * mean / pc) + folds  # ln(2p'/pc) on trial
        self.growth = folds - self.plastic * share * self.wetness  # of ln p'
        self.p = mean * np.exp(self.growth)
        self.pc = pc * np.exp((1 - self.plastic) * share * self.wetness)
        self.shear = clay.moduli(mean[:, None] * IDENTITY, pc)[1] * exprel(self.growth)
        self.distortion = strain @ _DEVIATOR
        self.trial = stress - mean_stress(stress)[:, None] * IDENTITY + self.shear[:, None] * self.distortion
        # The flow rule: 6 G Δγ/M² = flow t/(1 − t).
        self.flow = 6 * self.shear * self.swelling * self.plastic / (self.M**2 * self.pc)
        self.flow /= exprel((1 - share) * self.wetness)
        self.shrink = (1 - share) / (1 - share + share * self.flow)
        self.trial_q2 = self.trial**2 @ _METRIC
        self.radius2 = self.p**2 + self.trial_q2 * (self.shrink / self.M) ** 2
        self.excess = np.log(self.radius2 / (self.p * self.pc))  # the yield function, nearly linear in t

    def stress(self) -> Floats:
        return self.p[:, None] * IDENTITY + self.shrink[:, None] * self.trial

    def rates(self, d_share: float, d_volume: float) -> tuple[Floats, Floats, Floats, Floats]:
        """The changes of `excess`, `p`, `shrink` and `shear` with the share and the volume strain."""
        share, d_wetness = self.share, d_volume / self.swelling
        d_spent = d_share * self.wetness + share * d_wetness
        d_ln_p, d_ln_pc = d_wetness - self.plastic * d_spent, (1 - self.plastic) * d_spent
        d_ln_shear = _log_exprel_slope(self.growth) * d_ln_p
        d_ln_flow = (
            d_ln_shear - d_ln_pc - _log_exprel_slope((1 - share) * self.wetness) * (d_wetness - d_spent)
        )
        d_shrink = (
            -self.flow * (d_share + share * (1 - share) * d_ln_flow) / (1 - share + share * self.flow) ** 2
        )
        d_shear = self.shear * d_ln_shear
        d_q2 = self.shrink * (
            d_shrink * self.trial_q2 + self.shrink * d_shear * ((self.trial * self.distortion) @ _METRIC)
        )
        d_excess = 2 * (self.p**2 * d_ln_p + d_q2 / self.M**2) / self.radius2 - d_ln_p - d_ln_pc
        return d_excess, self.p * d_ln_p, d_shrink, d_shear

    def tangent(self, yielding: Floats) -> Floats:
        """dσ/dε at a fixed share, plus, on yielding, that through the share that keeps it on the surface."""
        (excess_by_volume, stress_by_volume), (excess_by_share, stress_by_share) = (
            self._stress_rates(*direction) for direction in ((0, 1), (1, 0))
        )
        tangent = stress_by_volume[:, :, None] * IDENTITY + np.multiply.outer(
            self.shrink * self.shear, _DEVIATOR
        )
        by_distortion = 6 * self.shear * (self.shrink / self.M) ** 2 / self.radius2
        excess_by_strain = excess_by_volume[:, None] * IDENTITY + by_distortion[:, None] * self.trial
        share_by_strain = -excess_by_strain[yielding] / excess_by_share[yielding, None]
        tangent[yielding] += stress_by_share[yielding, :, None] * share_by_strain[:, None]
        return tangent

    def _stress_rates(self, d_share: float, d_volume: float) -> tuple[Floats, Floats]:
        d_excess, d_p, d_shrink, d_shear = self.rates(d_share, d_volume)
        d_deviator = d_shrink[:, None] * self.trial + (self.shrink * d_shear)[:, None] * self.distortion
        return d_excess, d_p[:, None] * IDENTITY + d_deviator


def _log_exprel_slope(x: Floats) -> Floats:
    """The derivative of ln((eˣ − 1)/x)."""
    small = np.abs(x) < 1e-3
    safe = np.where(small, 1.0, x)
    return np.where(small, 0.5 + x / 12, -1 / np.expm1(-safe) - 1 / safe)
