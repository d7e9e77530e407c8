"""Takes a file, a folder or a table in memory through the steps of reading."""

from itertools import chain, islice
from pathlib import Path
from typing import Any

from metaport.core.errors import InputError
from metaport.core.names import asset_names, means_in_order
from metaport.markets import orlib
from metaport.markets.market import Market
from metaport.reading.by_asset.covariance import holds_covariance, read_covariance
from metaport.reading.by_asset.means import read_means
from metaport.reading.histories.alignment import history_of
from metaport.reading.histories.history import History
from metaport.reading.histories.layouts import panel_of
from metaport.reading.histories.panel import Panel, joined
from metaport.reading.options import Options
from metaport.reading.tables.decoding import texts_of
from metaport.reading.tables.files import data_files, first_table, name_of
from metaport.reading.tables.frames import table_of_frame
from metaport.reading.tables.table import Table


def read_source(
    source: Any, mean: Any, options: Options, *, is_covariance: bool
) -> Market | History:
    """Moments as a market, or a history that is still to be estimated from."""
    if not isinstance(source, Path):
        table, name = table_of_frame(source, "the table"), "table"
    elif source.is_dir():
        return history_of(_read_folder(source, options), options)
    else:
        found, name = _read_file(source, options), name_of(source)
        if not isinstance(found, Table):
            return found if isinstance(found, Market) else history_of(found, options)
        table = found
    if not (is_covariance or (options.kind is None and holds_covariance(table))):
        return history_of(panel_of(table, name, options), options)
    assets, covariance, own_means = read_covariance(table)
    if len(assets) > 1 and (covariance.diagonal() == 1).all():
        options.notices.append("Every variance is 1. If these are correlations, give covariances.")
    means = own_means if mean is None else _means_in_order(mean, assets, options)
    return Market(means, covariance, assets, name, mend_covariance=options.mend_covariance)


def _means_in_order(mean: Any, assets: tuple[str, ...], options: Options) -> Any:
    if isinstance(mean, str | Path):
        mean = read_means(_own_table(Path(mean), options))
    if not hasattr(mean, "keys"):
        return mean
    means, extra = means_in_order(mean, assets)
    if extra:
        options.notices.append(f"Means without a covariance were left out: {', '.join(extra[:5])}.")
    return means


def _own_table(path: Path, options: Options) -> Table:
    found = _read_file(path, options)
    if not isinstance(found, Table):
        raise InputError(f"{path} is an OR-Library file, which is a whole market. Name it alone.")
    return found


def _read_file(path: Path, options: Options) -> Table | Panel | Market:
    texts = texts_of(path, options)
    for text in (peeked := list(islice(texts, 1))):
        if orlib.is_port(text.content):
            return orlib.read_port(
                text.content, text.source, name_of(path), options.mend_covariance
            )
        if orlib.is_indtrack(text.content):
            prices = orlib.read_indtrack(text.content, text.source, options.notices)
            assets = list(asset_names(None, prices.shape[1]))
            return Panel(text.source, assets, prices, None, ["prices"] * len(assets), 52.0)
    return first_table(chain(peeked, texts), path, options)


def _read_folder(folder: Path, options: Options) -> Panel:
    files = data_files(folder, options)
    panels = [panel_of(_own_table(path, options), name_of(path), options) for path in files]
    # Where every file heads its one column alike, only the file's name tells the assets apart.
    if len({tuple(panel.assets) for panel in panels}) < len(panels):
        for panel, path in zip(panels, files, strict=True):
            panel.assets[:] = [name_of(path)] if len(panel.assets) == 1 else panel.assets
    return joined(panels, str(folder))
