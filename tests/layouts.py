"""Writes one invented market in each layout and in each way that people save files."""

import csv
import io
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

GERMAN = "Jan. Feb. März Apr. Mai Juni Juli Aug. Sep. Okt. Nov. Dez.".split()
FRENCH = "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.".split()
DATE_SPELLINGS = {
    "iso": lambda day: f"{day:%Y-%m-%d}",
    "unpadded": lambda day: f"{day.year}-{day.month}-{day.day}",
    "zoned": lambda day: f"{day:%Y-%m-%d} 00:00:00-05:00",
    "utc": lambda day: f"{day:%Y-%m-%d}T16:00:00.000Z",
    "us": lambda day: f"{day.month}/{day.day}/{day.year} 4:00 PM",
    "us short": lambda day: f"{day:%m/%d/%y}",
    "dotted": lambda day: f"{day:%d.%m.%Y}",
    "compact": lambda day: f"{day:%Y%m%d}",
    "excel": lambda day: f"{day:%d-%b-%y}",
    "long": lambda day: f"{day:%A, %B %d, %Y}",
    "german": lambda day: f"{day.day}. {GERMAN[day.month - 1]} {day.year}",
    "french": lambda day: f"{day.day} {FRENCH[day.month - 1]} {day.year}",
    "serial": lambda day: str((day - pd.Timestamp("1899-12-30")).days),
    "unix": lambda day: str(int(day.timestamp())),
}
NUMBER_SPELLINGS = {
    "plain": "{:.2f}".format,
    "grouped": "{:,.2f}".format,
    "dollar": "${:,.2f}".format,
    "swiss": lambda value: f"CHF {value:,.2f}".replace(",", "'"),
    "comma": lambda value: f"{value:.2f}".replace(".", ","),
    "euro": lambda value: f"{value:,.2f} €".translate(str.maketrans(",.", ".,")),
    "spaced": lambda value: f"{value:,.2f}".translate(str.maketrans(",.", "\xa0,")),
    "scientific": "{:.8E}".format,
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]


def invented_prices(seed=0, names=("Société", "NA", "7203"), rows=40):
    rng = np.random.default_rng(seed)
    moves = rng.normal(0.001, 0.02, (rows, len(names)))
    prices = rng.choice([12, 95, 990, 40_000], len(names)) * np.cumprod(1 + moves, axis=0)
    return pd.DataFrame(prices.round(2), pd.bdate_range("2023-12-04", periods=rows), list(names))


def quotes_of(close):
    """Open, high, low, close and adjusted close, where only the last gives the right returns."""
    raw = close * np.linspace(1.2, 1, len(close))
    opening = raw.shift(1).fillna(raw.iloc[0]) * 1.001
    fields = {"Open": opening, "High": np.maximum(raw, opening) * 1.01}
    fields |= {"Low": np.minimum(raw, opening) * 0.99, "Close": raw, "Adj Close": close}
    return pd.DataFrame(fields).assign(Volume=1000.0)


def wide(prices):
    return [["Date", *prices]], [[day, *row] for day, row in prices.iterrows()]


def long(prices):
    rows = [[value, name, day] for name in prices for day, value in prices[name].items()]
    return [["price", "ticker", "date"]], rows


def long_quotes(prices):
    rows = [[name, day, *row] for name in prices for day, row in quotes_of(prices[name]).iterrows()]
    return [["symbol", "date", "open", "high", "low", "close", "adjusted", "volume"]], rows


def yfinance(prices):
    frame = pd.concat({name: quotes_of(prices[name]) for name in prices}, axis=1)
    names, fields = zip(*frame.columns, strict=True)
    headings = [["Price", *fields], ["Ticker", *names], ["Date"] + [""] * len(names)]
    return headings, [[day, *row] for day, row in frame.iterrows()]


def quantmod(prices):
    (fields, names, _), rows = yfinance(prices)
    return [
        ["", *(f"{name}.{field}" for name, field in zip(names[1:], fields[1:], strict=True))]
    ], rows


LAYOUTS = [wide, long, long_quotes, yfinance, quantmod]


@dataclass
class Style:
    encoding: str = "utf-8"
    separator: str = ","
    dates: str = "iso"
    numbers: str = "plain"
    line_end: str = "\n"
    extras: set = field(default_factory=set)

    def written(self, headings, rows):
        def cell(value):
            if isinstance(value, pd.Timestamp):
                return DATE_SPELLINGS[self.dates](value)
            return value if isinstance(value, str) else NUMBER_SPELLINGS[self.numbers](value)

        rows = [[cell(value) for value in row] for row in rows]
        if "newest first" in self.extras:
            rows.reverse()
        if "empty rows" in self.extras:
            rows[3:3] = [[], [""] * len(rows[0])]
        lines = [*headings, *rows]
        if "trailing separator" in self.extras:
            lines = [[*line, ""] for line in lines]
        if "title" in self.extras:
            lines[:0] = [["Prices, 2023 to 2024"], ["Exported", "2024-03-15"], []]
        if "footer" in self.extras:
            lines += [[], ["Source: invented, 2024"]]
        buffer = io.StringIO()
        quoting = csv.QUOTE_ALL if "quoted" in self.extras else csv.QUOTE_MINIMAL
        csv.writer(
            buffer, delimiter=self.separator, lineterminator=self.line_end, quoting=quoting
        ).writerows(lines)
        return buffer.getvalue().encode(self.encoding)


EXTRAS = ["newest first", "empty rows", "trailing separator", "title", "footer", "quoted"]
