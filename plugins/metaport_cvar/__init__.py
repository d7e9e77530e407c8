"""Mean against historical conditional value at risk."""

from metaport import hookimpl


@hookimpl
def metaport_problems() -> dict[str, str]:
    return {"cvar": "metaport_cvar.problem:MeanCvar"}


def __getattr__(name: str) -> object:
    if name != "MeanCvar":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from metaport_cvar.problem import MeanCvar  # Late, so that discovery stays fast.

    return MeanCvar
