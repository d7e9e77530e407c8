"""`metaport inspect`."""

from metaport.cli.flags import Json, MarketFlags, OneMarket
from metaport.cli.groups import Output
from metaport.cli.output import as_json


def inspect(*, market: OneMarket = None, json: Json = False, reading: MarketFlags) -> Output:
    """Show how a market was read."""
    from metaport.reports.inspection import inspection, inspection_text

    loaded = reading.load(market, announce=False)
    return Output(as_json(inspection(loaded)) if json else inspection_text(loaded))
