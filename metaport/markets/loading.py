"""From whatever names a market to a Market."""

from pathlib import Path

from metaport.core.errors import unknown_name
from metaport.markets import named, orlib
from metaport.markets.demo import demo_market
from metaport.markets.market import Market


def load_market(source: str | Path = "demo") -> Market:
    """Load `demo`, one of the five OR-Library names, or an OR-Library file."""
    if source == "demo":
        return demo_market()
    if source in named.FILES:
        path = named.locate(str(source))
        market = orlib.read_port(path.read_text(), str(path), str(source))
        return Market._of(**{**vars(market), "periods_per_year": 52.0})
    if not Path(source).is_file():
        raise unknown_name("market or file", str(source), ["demo", *named.FILES])
    return orlib.read_port(Path(source).read_text(), str(source), Path(source).stem)
