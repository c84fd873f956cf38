"""Whether a saved state still belongs to a model."""

import hashlib
import json

import numpy as np

from geomech.analyses.coupled.ground import Ground
from geomech.analyses.timeline import Period
from geomech.arrays import Floats

STATE_FORMAT = 1


def fingerprints(ground: Ground, timeline: list[Period]) -> list[str]:
    """For each stage, a digest of all that shapes the results up to its end, and of nothing later."""
    model, site = ground.model, ground.site
    keys = model.model_dump(mode="json", exclude_defaults=True, include=_SHARED)
    keys["output"] = {"probes": model.output.probes, "forces": model.output.forces}
    # The user's own materials are code, so all that can be known of them is what they show.
    keys["materials"] = [
        f"{type(m).__qualname__} {sorted(getattr(m, '__dict__', {}).items())!r}" for m in ground.materials
    ]
    digest = hashlib.sha256(json.dumps([STATE_FORMAT, site.axisymmetric, keys], sort_keys=True).encode())

    def add(*arrays: Floats) -> None:
        for array in arrays:
            digest.update(f"{np.shape(array)}".encode() + np.asarray(array, dtype="<f8").tobytes())

    def add_named(text: str) -> None:
        """Only the groups that are mentioned count, so one may be added for a later stage."""
        for groups in (site.mesh.regions, site.mesh.boundaries, site.mesh.node_groups):
            add(*(groups[name] for name in sorted(groups) if json.dumps(name) in text or name in _SIDES))

    add(site.mesh.points, *(block.nodes for block in site.mesh.blocks), site.soil, site.present)
    add_named(json.dumps(keys))
    prints = []
    for period in timeline:
        installed = {name for stage in model.stages for name in stage.install}
        stage = period.stage.model_dump(mode="json", exclude_defaults=True)
        text = json.dumps([stage, period.outputs, period.animate, sorted(installed)], sort_keys=True)
        digest.update(text.encode())
        add_named(text)
        prints.append(digest.hexdigest())
    return prints


_SHARED = {"soils", "water", "initial", "supports", "solver", "structures"}
_SIDES = ("left", "right", "front", "back", "bottom", "top", "surface")
