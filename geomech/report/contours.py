"""A field of a frame: a profile in 1D, filled contours in 2D, and colours on the outer faces in 3D."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from geomech.arrays import Floats
from geomech.errors import InputError, suggest
from geomech.mesh import Mesh
from geomech.report.picture import WIDTH, Picture, new_figure
from geomech.report.surface import on_page, surface_of
from geomech.results import Frame
from geomech.results.table import readable, split_heading


def field_of(frame: Frame, name: str) -> tuple[str, Floats]:
    """The heading and values of a field given by name or heading; of a vector, its length."""
    fields = {**frame.cell_data, **frame.point_data}
    for heading, values in fields.items():
        if name in (heading, split_heading(heading)[0]):
            return heading, np.linalg.norm(values, axis=1) if values.ndim > 1 else values
    known = [split_heading(heading)[0] for heading in fields]
    raise InputError(f'there is no field "{name}"; {suggest(name, known)}')


def contours(axes: Axes, frame: Frame, name: str, levels: Floats | None = None, bar: bool = True) -> Any:
    """Draw one field to scale, with its colour bar. Returns what a shared colour bar needs."""
    heading, values = field_of(frame, name)
    mesh, nodal, label = (
        frame.mesh,
        heading in frame.point_data,
        heading.replace("_", " ").removesuffix(" [-]"),
    )
    if mesh.dimension == 1:
        nodes = np.concatenate([block.nodes[:, [0, 2, 1]] for block in mesh.blocks])
        order = np.argsort(mesh.centres[:, 0])
        along = values[nodes[order]].ravel() if nodal else np.repeat(values[order], 3)
        axes.plot(along, mesh.points[nodes[order].ravel(), 0], label=moment(frame))
        axes.set(xlabel=label, ylabel="y [m]")
        return None
    levels = levels_for(values) if levels is None else levels
    scale = ScalarMappable(BoundaryNorm(levels, len(levels) - 1, clip=True), _colours(levels))
    surface, points = surface_of(mesh), on_page(mesh.points)
    values = np.clip(values, levels[0], levels[-1])
    if nodal and mesh.dimension == 2 and np.isfinite(values).all():
        colours = scale.to_rgba((levels[1:] + levels[:-1]) / 2)
        triangulation = Triangulation(points[:, 0], points[:, 1], surface.triangles)
        axes.tricontourf(triangulation, values, levels, colors=colours).set_rasterized(True)
    else:
        colours = scale.to_rgba(values[surface.triangles].mean(axis=1) if nodal else values[surface.cells])
        colours[:, :3] *= surface.light[:, None]
        paint(axes, points[surface.triangles], colours)
    to_scale(axes, mesh)
    if bar:
        axes.figure.colorbar(scale, cax=axes.inset_axes((1.03, 0, 0.03, 1)), label=label)
    return scale


def paint(axes: Axes, polygons: Any, colours: Floats) -> None:
    """As pixels, so that the page stays small; with edges, so that no seam shows."""
    axes.add_collection(PolyCollection(polygons, color=colours, linewidth=0.3, rasterized=True))


def levels_for(values: Floats) -> Floats:
    """Round contour levels that span the values."""
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    if high - low <= 1e-9 * max(abs(low), abs(high)) + 1e-12:  # round-off is no pattern
        low, high = low - 0.01 * abs(low) - 1e-9, high + 0.01 * abs(high) + 1e-9
    slack = 1e-4 * (high - low)
    return np.asarray(MaxNLocator(12, steps=[1, 2, 2.5, 5, 10]).tick_values(low + slack, high - slack))


def _colours(levels: Floats) -> ListedColormap:
    """Pale at zero, red above and blue below, so that the sign is seen at once."""
    middles = (levels[1:] + levels[:-1]) / 2
    if levels[0] < 0 < levels[-1]:
        shares = np.sign(middles) * (0.08 + 0.87 * np.abs(middles) / np.abs(middles).max())
        return ListedColormap(colormaps["RdBu_r"](0.5 + shares / 2))
    shares = np.linspace(0.05, 0.95, len(middles))
    return ListedColormap(colormaps["YlOrRd"](shares) if levels[0] >= 0 else colormaps["Blues_r"](shares))


def to_scale(axes: Axes, mesh: Mesh) -> None:
    """Equal scales, unless the mesh is so slender that it would be a line."""
    axes.grid(False)
    axes.autoscale_view()
    axes.set_aspect("equal" if 1 / 12 < proportion(mesh) < 12 else "auto")
    axes.set(xlabel="x [m]", ylabel="y [m]")
    if mesh.dimension == 3:
        axes.set_axis_off()


def proportion(mesh: Mesh) -> float:
    """Height over width, on the page."""
    width, height = np.ptp(on_page(mesh.points), axis=0)
    return float(height / width) if width else 1.0


def height_for(mesh: Mesh, columns: int = 1) -> float:
    """The inches that a row of so many drawings of the mesh needs."""
    return float(np.clip((WIDTH - 1.8) / columns * proportion(mesh), 1.1, 3.6)) + 0.75


def moment(frame: Frame) -> str:
    return f"{frame.stage}, day {readable(float(frame.time))}" if frame.time else frame.stage


def contour_figure(frame: Frame, name: str) -> Figure:
    figure, axes = new_figure(height=height_for(frame.mesh))
    contours(axes, frame, name)
    return figure


def contour_picture(frame: Frame, name: str, caption: str = "") -> Picture:
    title = split_heading(name)[0].replace("_", " ").capitalize()
    return Picture(f"{title}: {moment(frame)}", caption, contour_figure(frame, name))
