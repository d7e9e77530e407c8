"""A search over sets of assets, with exact weights for each set."""

from metaport import hookimpl


@hookimpl
def metaport_optimizers() -> dict[str, str]:
    return {"swap": "metaport_swap.swap:Swap"}
