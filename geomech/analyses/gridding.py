"""Where a model's grid has its lines."""

import numpy as np

from geomech.arrays import Floats
from geomech.errors import InputError
from geomech.mesh import Mesh
from geomech.mesh.grid import divided, divisions, graded, grid, merged
from geomech.model import Model
from geomech.model.site import Box, MeshSource

MOST_CELLS = {1: 200_000, 2: 1_000_000, 3: 200_000}
# By dimension: the finest and the coarsest cell as shares of the depth, and the growth between them.
GRADING = {1: (2e-4, 1 / 100, 1.1), 2: (1 / 200, 1 / 12, 1.25), 3: (1 / 40, 1 / 5, 1.5)}
_ENDS = {"left": ("x", 0), "right": ("x", -1), "front": ("y", 0), "back": ("y", -1)}


def span_of(box: Box, axes: str, key: str) -> Floats:
    """Least and greatest coordinates, (2, dimension)."""
    for axis in box.given():
        if axis not in axes:
            raise InputError(f"{key}.{axis}: this mesh has only {' and '.join(axes)}; leave it out")
    ends = [getattr(box, axis) or (-np.inf, np.inf) for axis in axes]
    return np.array([[min(end) for end in ends], [max(end) for end in ends]])


def layer_spans(model: Model, ground_level: float) -> dict[int, tuple[float, float]]:
    """Top and bottom of each layer, by its index in `soils`. Top layers that a stage places stand above ground."""
    layers = {index: soil.thickness for index, soil in enumerate(model.soils) if soil.thickness}
    first_mention: dict[str, bool] = {}
    for stage in reversed(model.stages):
        first_mention |= dict.fromkeys(stage.fill, True) | dict.fromkeys(stage.excavate, False)
    placed = 0
    for index in layers:
        name = model.soils[index].name
        if not first_mention.get(name) or name in model.regions:
            break
        placed += 1
    depths = np.cumsum([0.0, *layers.values()])
    levels = (ground_level + (depths[placed] - depths)).tolist()
    return {index: (levels[i], levels[i + 1]) for i, index in enumerate(layers)}


def grid_of(model: Model, ground_level: float | None) -> Mesh:
    """The model's grid; while the ground level is not known, only its outline and boxes."""
    source = model.mesh or MeshSource()
    axes = source.axes or "y"
    given = [getattr(source, axis) for axis in source.axes] or [_column(model)]
    spans = [
        span_of(box, axes, f"{table}.{name}")
        for table in ("regions", "boundaries")
        for name, box in getattr(model, table).items()
    ]
    features = [np.array([end for span in spans for end in span[:, i]]) for i in range(len(axes))]
    if ground_level is None:
        outline = [merged([at[0], at[-1]], more) for at, more in zip(given, features, strict=True)]
        return grid(*_within_limit(outline, "regions"))
    features[-1] = np.r_[features[-1], ground_level, _levels(model, axes, given[-1], ground_level)]
    lines = [merged(at, more) for at, more in zip(given, features, strict=True)]
    if source.size or len(given[-1]) == 2:
        # The static pressure has a kink at a water level, which a cell cannot follow.
        lines[-1] = merged(lines[-1], _water_levels(model, lines[-1]))
    if source.size:
        sizes = np.broadcast_to(source.size, len(axes))
        counts = [divisions(at, size).sum() for at, size in zip(lines, sizes, strict=True)]
        _check_count(counts, f"mesh.size = {', '.join(f'{size:g}' for size in source.size)}")
        return grid(*map(divided, lines, sizes))
    for i, axis in enumerate(axes):
        if len(given[i]) == 2:
            lines[i] = _graded(model, axis, axes, lines[i], features[i], np.ptp(lines[-1]))
    return grid(*_within_limit(lines, "mesh"))


def _column(model: Model) -> list[float]:
    spans = list(layer_spans(model, 0).values())
    if not spans:
        raise InputError(
            "mesh: is missing; add a [mesh] table, or give the soils a thickness to make a column"
        )
    return [spans[-1][1], spans[0][0]]


def _levels(model: Model, axes: str, extent: list[float], ground_level: float) -> list[float]:
    """The heights of layer interfaces and of lifts."""
    layers = {model.soils[i].name: span for i, span in layer_spans(model, ground_level).items()}
    boxes = {name: span_of(box, axes, name)[:, -1] for name, box in model.regions.items()}
    listed = {s.name: [y for name in s.regions for y in boxes.get(name, ())] for s in model.soils}
    heights: dict = listed | layers | boxes
    levels = [level for span in layers.values() for level in span]
    for stage in model.stages:
        for names in (stage.excavate, stage.fill):
            if ends := [y for name in names for y in heights.get(name, ())]:
                low, high = np.clip([min(ends), max(ends)], extent[0], extent[-1])
                levels += np.linspace(low, high, stage.lifts + 1).tolist()
    return levels


def _water_levels(model: Model, lines: Floats) -> list[float]:
    """Those that would not cut a sliver off a cell."""
    levels = [model.water.level, *(c.level for stage in model.stages for c in stage.water if c.on is None)]
    return [y for y in levels if y is not None and np.abs(lines - y).min() > 1e-3 * np.ptp(lines)]


def _graded(model: Model, axis: str, axes: str, lines: Floats, features: Floats, depth: float) -> Floats:
    """Fine where stress or flow concentrates: at the edges of boxes, at interfaces and at drained or loaded faces."""
    toward = [at for at in features if lines[0] < at < lines[-1]]
    faces = {
        *model.water.drained,
        *(item.on for s in model.stages for item in (*s.water, *s.loads, *s.displacements)),
    }
    finest, coarsest, growth = GRADING[len(axes)]
    length = float(np.ptp(lines))
    if axis == axes[-1]:
        base = model.soils[-1].free_draining or model.water.artesian or "bottom" in faces or model.boundaries
        toward += [lines[-1], *([lines[0]] if "bottom" in faces or (base and len(axes) == 1) else [])]
    else:
        toward += [lines[end] for name, (along, end) in _ENDS.items() if along == axis and name in faces]
        if model.supports is not None and "surface" in faces:
            held = {name for names in model.supports.given().values() for name in names}
            toward += [
                lines[end] for name, (along, end) in _ENDS.items() if along == axis and name not in held
            ]
    # A footing or a pit may be much smaller than the ground around it.
    widths = [np.diff(merged(getattr(model.mesh, a), _edges(model, a))).min() for a in axes[:-1]]
    scale = min(depth, length, max(5 * min(widths, default=depth), depth / 20))
    return graded(lines, np.array(toward), finest * scale, coarsest * length, growth)


def _edges(model: Model, axis: str) -> list[float]:
    return [
        at for box in (*model.regions.values(), *model.boundaries.values()) for at in getattr(box, axis) or ()
    ]


def _within_limit(lines: list[Floats], key: str) -> list[Floats]:
    _check_count([len(at) - 1 for at in lines], key)
    return lines


def _check_count(counts: list, key: str) -> None:
    if (cells := np.prod(counts, dtype=float)) > (most := MOST_CELLS[len(counts)]):
        raise InputError(
            f"{key}: the grid would have {cells:.3g} cells, and the limit is {most:,}; give a larger size"
        )
