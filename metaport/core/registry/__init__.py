"""Finds plugins, and builds what the user chose from them. `hookspecs` lists every hook."""

from metaport.core.registry.entries import (
    KINDS,
    OWN,
    Entry,
    Registry,
    default_name,
    describe,
    kind_of,
    registry,
)

__all__ = ["KINDS", "OWN", "Entry", "Registry", "default_name", "describe", "kind_of", "registry"]
