"""The frozen, validated description of a site, and its TOML file."""

from geomech.model.file import load, save
from geomech.model.model import FORMAT, Model
from geomech.model.soils import Soil
from geomech.model.stages import Load, Stage

__all__ = ["FORMAT", "Load", "Model", "Soil", "Stage", "load", "save"]
