"""A situation, as `check` and the report draw it."""

import numpy as np

from geomech.analyses.coupled.situation import Situation
from geomech.arrays import Floats, Ints
from geomech.results import Sketch


def sketch_of(stage: str, situation: Situation) -> Sketch:
    layout, ground = situation.layout, situation.layout.ground
    mesh, model = ground.site.mesh, ground.model
    supports: dict[str, list[Ints]] = {}
    for kind, name in ground.supports:
        supports.setdefault(kind, []).append(
            layout.faces(mesh.boundaries.get(name, np.zeros(0, dtype=int))).facets
        )
    for control in situation.controls:
        supports.setdefault("moved" if control.force is None else "rigid plate", []).append(
            layout.faces(control.facets).facets
        )
    table = situation.drainage.table
    return Sketch(
        stage,
        mesh,
        np.where(layout.present, layout.soil, -1),
        [soil.name for soil in model.soils],
        {kind: np.concatenate(facets) for kind, facets in supports.items()},
        np.flatnonzero(situation.drainage.drained),
        _arrows(situation),
        _lines(situation),
        {name: np.array(point) for name, point in model.output.probes.items()},
        table if ground.has_table(table) else None,
    )


def _arrows(situation: Situation) -> dict[str, tuple[Floats, Floats]]:
    """The net load on each facet, labelled by its size."""
    layout, mesh = situation.layout, situation.layout.ground.mesh
    net = np.zeros((len(mesh.facets), mesh.dimension))
    for load in situation.surcharges:
        outward = layout.ground.normals(load.facets) * (1 - 2 * load.sides)[:, None]
        net[load.facets] += load.traction - load.pressure * outward
    sizes = np.linalg.norm(net, axis=1).round(2)
    middles = mesh.points[mesh.facets.nodes].mean(axis=1)
    arrows = {
        f"{size:.4g} kPa": (middles[sizes == size], net[sizes == size] / size)
        for size in np.unique(sizes[sizes > 0])[-8:]
    }
    for plate in situation.controls:
        if plate.force and len(facets := layout.faces(plate.facets).facets):
            arrows[f"{plate.force:.4g} {layout.ground.force_unit}"] = (
                middles[facets].mean(axis=0)[None],
                np.sign(plate.force) * plate.direction[None],
            )
    return arrows


def _lines(situation: Situation) -> dict[str, Floats]:
    ground, lines = situation.layout.ground, {}
    for item in situation.layout.structures:
        if item.type == "wall":
            lines[item.name] = ground.mesh.points[
                ground.mesh.facets.nodes[ground.seams.facets[item.name], :2]
            ]
        else:
            head, along = np.array(item.at), np.array(item.direction or (0, 0))
            length = 0.15 * np.ptp(ground.mesh.bounds, axis=0).max()
            lines[item.name] = np.array([[head, item.to or head + length * along / np.linalg.norm(along)]])
    return lines
