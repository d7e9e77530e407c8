"""An estimator for skfolio's pipelines. Needs the `skfolio` extra."""

try:
    import skfolio as _skfolio  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"MetaportOptimization needs skfolio ({error}). In metaport's folder, run: "
        "pip install '.[skfolio]'",
        name=error.name,
    ) from None

from metaport_skfolio.estimator import MetaportOptimization

__all__ = ["MetaportOptimization"]
