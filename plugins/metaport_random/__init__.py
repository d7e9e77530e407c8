"""Random search: the baseline that any optimizer should beat."""

from metaport import hookimpl


@hookimpl
def metaport_optimizers() -> dict[str, str]:
    return {"random": "metaport_random.search:RandomSearch"}
