"""Cura's particle swarm (2009)."""

from metaport import hookimpl


@hookimpl
def metaport_optimizers() -> dict[str, str]:
    return {"pso": "metaport_cura.pso:ParticleSwarm"}
