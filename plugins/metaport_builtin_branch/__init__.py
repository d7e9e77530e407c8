"""Proofs of optimality, by a branch and bound made for this problem."""

from metaport import hookimpl


@hookimpl
def metaport_optimizers() -> dict[str, str]:
    return {"branch": "metaport_builtin_branch.branch:Branch"}
