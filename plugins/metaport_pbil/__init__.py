"""PBIL-CCPS, by Xu, Zhang, Liu and Huang (2010)."""

from metaport import hookimpl


@hookimpl
def metaport_optimizers() -> dict[str, str]:
    return {"pbil": "metaport_pbil.pbil:Pbil"}
