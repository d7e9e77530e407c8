"""Proven optima, through the SCIP solver. Needs the `exact` extra."""

from metaport import hookimpl


@hookimpl
def metaport_optimizers() -> dict[str, str]:
    return {"exact": "metaport_scip.exact:Exact"}
