"""Biot's equations as scikit-fem forms: the statement of what `cells` assembles faster, and its oracle.

    K u − C p = f            Cᵀ du/dt + S dp/dt + H p = 0

Here strain is positive in extension, and p in compression. Coefficients come as keywords of `assemble`.
"""

from typing import Any

import numpy as np
from skfem import BilinearForm
from skfem.helpers import ddot, div, dot, grad, sym_grad


def volume(w: Any) -> Any:
    return 2 * np.pi * w.x[0] if w.axisymmetric else 1.0


def hoop(u: Any, w: Any) -> Any:
    return u[0] / w.x[0] if w.axisymmetric else 0.0


def dilation(u: Any, w: Any) -> Any:
    return div(u) + hoop(u, w)


@BilinearForm
def stiffness(u: Any, v: Any, w: Any) -> Any:
    """K = ∫ λ tr ε(u) tr ε(v) + 2G ε(u):ε(v)"""
    shearing = ddot(sym_grad(u), sym_grad(v)) + hoop(u, w) * hoop(v, w)
    return (w.lame * dilation(u, w) * dilation(v, w) + 2 * w.shear * shearing) * volume(w)


@BilinearForm
def coupling(p: Any, v: Any, w: Any) -> Any:
    """C = ∫ α p tr ε(v)"""
    return w.alpha * p * dilation(v, w) * volume(w)


@BilinearForm
def storage(p: Any, q: Any, w: Any) -> Any:
    """S = ∫ s p q"""
    return w.storage * p * q * volume(w)


@BilinearForm
def flow(p: Any, q: Any, w: Any) -> Any:
    """H = ∫ ∇q · (k/γw) ∇p, with a mobility k/γw for each axis"""
    return dot(w.mobility * grad(p), grad(q)) * volume(w)
