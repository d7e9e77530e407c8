"""Takes a file, a folder or a table in memory through the steps of reading."""

import re
import unicodedata
from pathlib import Path
from typing import Any

from metaport.core.errors import InputError
from metaport.markets import orlib
from metaport.markets.estimation import History
from metaport.markets.market import Market, asset_names
from metaport.markets.options import Options, require_few_assets
from metaport.markets.reading import labelled
from metaport.markets.reading.alignment import history_of
from metaport.markets.reading.decoding import texts_of
from metaport.markets.reading.finding import find_table
from metaport.markets.reading.frames import table_of_frame
from metaport.markets.reading.layouts import panel_of
from metaport.markets.reading.panel import Panel, joined
from metaport.markets.reading.tables import Table

_DATA_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".gz", ".zip"}


def name_of(path: Path) -> str:
    """The file's name without its endings, or the words that download sites add."""
    name = unicodedata.normalize("NFC", path.absolute().name)
    while Path(name).suffix.lower() in _DATA_SUFFIXES:
        name = Path(name).stem
    return re.sub(r"[\s_-]*historical[\s_-]*(data|prices)$", "", name, flags=re.IGNORECASE) or name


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
    if not (is_covariance or (options.kind is None and labelled.is_covariance(table))):
        return history_of(panel_of(table, name, options), options)
    assets, covariance, own_means = labelled.read_covariance(table)
    if len(assets) > 1 and (covariance.diagonal() == 1).all():
        options.notices.append("Every variance is 1. If these are correlations, give covariances.")
    means = own_means if mean is None else _means_in_order(mean, assets, options)
    return Market(means, covariance, assets, name, mend_covariance=options.mend_covariance)


def _means_in_order(mean: Any, assets: tuple[str, ...], options: Options) -> Any:
    if isinstance(mean, str | Path):
        mean = labelled.read_means(read_table(Path(mean), options))
    if not hasattr(mean, "keys"):
        return mean
    by_name = {str(name): value for name, value in mean.items()}
    if missing := [asset for asset in assets if asset not in by_name]:
        raise InputError(f"There is no mean for {', '.join(missing[:5])}. Give one for each asset.")
    if extra := [name for name in by_name if name not in set(assets)]:
        options.notices.append(f"Means without a covariance were left out: {', '.join(extra[:5])}.")
    return [by_name[asset] for asset in assets]


def read_table(path: Path, options: Options) -> Table:
    found = _read_file(path, options)
    if not isinstance(found, Table):
        raise InputError(f"{path} is an OR-Library file, which is a whole market. Name it alone.")
    return found


def read_bounds_file(path: Path) -> dict[str, dict[str, float]]:
    return labelled.read_bounds(read_table(path, Options()))


def _read_file(path: Path, options: Options) -> Table | Panel | Market:
    """Of a workbook's sheets, the first that holds a table."""
    errors = []
    for text in texts_of(path, options):
        if orlib.is_port(text.content):
            return orlib.read_port(
                text.content, text.source, name_of(path), options.mend_covariance
            )
        if orlib.is_indtrack(text.content):
            prices = orlib.read_indtrack(text.content, text.source, options.notices)
            assets = list(asset_names(None, prices.shape[1]))
            return Panel(text.source, assets, prices, None, ["prices"] * len(assets), 52.0)
        try:
            table = find_table(text, options)
        except InputError as error:
            errors.append(error)
            continue
        if text.source != str(path):
            options.notices.append(f"Read {text.source}. Choose another with --sheet.")
        return table
    raise errors[0] if errors else InputError(f"{path} has no sheet.")


def _read_folder(folder: Path, options: Options) -> Panel:
    visible = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    files = [
        path
        for path in visible
        if path.is_file()
        and path.suffix.lower() in _DATA_SUFFIXES
        and not re.match("readme|licen[cs]e", path.name, re.IGNORECASE)
    ]
    if not files:
        raise InputError(f"{folder} has no CSV or Excel files. Put one file an asset in it.")
    require_few_assets(len(files), str(folder))
    if ignored := [path.name for path in visible if path not in files]:
        options.notices.append(f"Not read, as they are not data files: {', '.join(ignored[:5])}.")
    panels = [panel_of(read_table(path, options), name_of(path), options) for path in files]
    # Where every file heads its one column alike, only the file's name tells the assets apart.
    if len({tuple(panel.assets) for panel in panels}) < len(panels):
        for panel, path in zip(panels, files, strict=True):
            panel.assets[:] = [name_of(path)] if len(panel.assets) == 1 else panel.assets
    return joined(panels, str(folder))
