"""A Mindlin raft on Boussinesq ground, whose layers consolidate."""

from geomech.analyses.raft.analysis import Raft

__all__ = ["Raft"]
