"""The Hopfield network of Fernández and Gómez (2007)."""

from metaport import hookimpl


@hookimpl
def metaport_optimizers() -> dict[str, str]:
    return {"hopfield": "metaport_hopfield.hopfield:Hopfield"}
