"""How large each row of an account is: by its value, its weight, or shares times price."""

import math
import re
from dataclasses import replace
from decimal import Decimal
from typing import Literal, NamedTuple

import numpy as np

from metaport.core.errors import InputError
from metaport.core.kernels.arrays import Floats
from metaport.core.names import some_of
from metaport.reading.by_asset.listing import called, columns_of
from metaport.reading.cells.listing_words import is_in_percent, names_currency
from metaport.reading.cells.numbers import MISSING, Number, read_number
from metaport.reading.tables.table import Table

_LEAST_ROUNDING, _MOST_ROUNDING = 0.005, 0.03  # By how much printed weights may miss 1.
_FEWEST_PERCENT = 10  # Bare weights that sum to less, such as 2 and 1, are hardly in percent.


class Measure(NamedTuple):
    """The columns whose product is a row's size. Where `kind` is unknown, no heading gave it."""

    kind: Literal["value", "weight", "unknown"]
    columns: tuple[int, ...]

    def in_words(self, table: Table) -> str:
        return " × ".join(called(table, column) for column in self.columns)


def choose_measure(table: Table, names: int) -> Measure:
    """Values come first: weights are rounded, and bonds are priced for each 100 of quantity."""
    numeric = [c for c in range(len(table.columns)) if c != names and _numbers_in(table, c)]
    values, weights, shares, prices, amounts = (
        [column for column in columns_of(table, role) if column in numeric]
        for role in ("value", "weight", "shares", "price", "amount")
    )
    values.sort(key=lambda column: not names_currency(table.heading(column)))
    if prices and not shares:
        shares, amounts = amounts, []
    values = values or ([] if weights else amounts)
    if values and any(number.is_percent for number in _numbers_in(table, values[0])):
        return Measure("weight", (values[0],))
    in_money = (values[0],) if values else (shares[0], prices[0]) if shares and prices else ()
    currencies = _currencies(table, in_money[-1]) if in_money else []
    if weights and (not values or len(currencies) > 1):
        return Measure("weight", (weights[0],))
    if len(currencies) > 1:
        raise InputError(
            f"{table.source} mixes {some_of(currencies)}, which cannot be added. Add a column of "
            "weights, or one of values in a single currency, headed like 'Value in USD'."
        )
    if in_money:
        return Measure("value", in_money)
    if len(numeric) == 1 and not (shares or prices):
        is_money = any(number.is_money for number in _numbers_in(table, numeric[0]))
        return Measure("value" if is_money else "unknown", (numeric[0],))
    found = some_of([called(table, column) for column in numeric], 20)
    raise InputError(
        f"{table.source} does not say how much each holding is worth. It needs a column headed "
        f"value or weight, or two headed shares and price. Its numbers are in: {found or 'none'}."
    )


def _numbers_in(table: Table, column: int) -> list[Number]:
    return [number for number in map(read_number, table.labels(column)) if number]


def _currencies(table: Table, column: int) -> list[str]:
    if names_currency(table.heading(column)):
        return []
    cells = table.labels(column)
    rows = [row for row, cell in enumerate(cells) if read_number(cell) and re.search("[1-9]", cell)]
    signs = {re.sub(r"[eE][-+]?\d|[-+−–()\d\s.,'’=\"]", "", cells[row]) for row in rows}
    stated = [table.labels(each) for each in columns_of(table, "currency")[:1]]
    codes = {labels[row].replace("GBp", "GBX").upper() for labels in stated for row in rows}
    return sorted(signs - MISSING if len(signs - MISSING) > 1 else codes - MISSING)


def sizes_of(table: Table, measure: Measure) -> Floats:
    """NaN where a row has none. Weights are as written, unless they have a % sign."""
    factors = [_column(table, column, measure) for column in measure.columns]
    if len(factors) == 2:  # A closed position may have no price.
        return np.where(factors[0] == 0, 0.0, factors[0] * factors[1])
    return factors[0]


def _column(table: Table, column: int, measure: Measure) -> Floats:
    for row, cell in enumerate(table.labels(column)):
        if cell.startswith("#"):
            raise InputError(f"{table.where(column, row)} is {cell}. Put a number there.")
    unsure = next((n for n in _numbers_in(table, column) if n.is_ambiguous), None)
    if unsure and table.columns[column].dtype == object:
        # In 1,250 or 1.250, a weight has decimals and money has thousands.
        small, large = ".," if abs(unsure.with_dot) < abs(unsure.with_comma) else ",."
        if measure.kind != "value":
            table = replace(table, decimal=small)
        elif table.decimal is None and len(measure.columns) == 1:
            table = replace(table, decimal=large)
        elif table.decimal is None:
            raise InputError(
                f"In {table.source}, the marks in {called(table, column)} could be decimal or "
                "thousands marks. Say which is the decimal one: --decimal . or --decimal ,"
            )
    values = table.values(column)
    return _tidied(values.numbers) if values.is_percent else values.numbers


def _tidied(fractions: Floats) -> Floats:
    """Dividing by 100 can miss the float that the same digits give as a fraction."""
    return np.array([float(f"{fraction:.15g}") for fraction in fractions])


def rounding_of(weights: Floats) -> float:
    """How far from its true value the sum of these printed fractions may be."""
    digits = max(-int(Decimal(repr(weight)).as_tuple().exponent) for weight in weights.tolist())
    return min(max(len(weights) * 0.5 * 10.0**-digits, _LEAST_ROUNDING), _MOST_ROUNDING) + 1e-12


def as_weights(table: Table, measure: Measure, sizes: Floats) -> Floats:
    """Fractions of the account, where `sizes` are all of its rows. Their sum shows the unit."""
    (column,), total = measure.columns, math.fsum(sizes)
    where = f"In {table.source}, {called(table, column)} sums to"
    has_signs = any(number.is_percent for number in _numbers_in(table, column))
    is_headed, percents = is_in_percent(table.heading(column)), _tidied(sizes / 100)
    if total <= 1 + rounding_of(sizes):
        # A spreadsheet keeps fractions under a heading in percent.
        if has_signs or not is_headed or not 0 < total < 1 - rounding_of(sizes):
            return sizes
        raise InputError(
            f"{where} {total:.6g}, which could be a fraction or in percent. Put % after each "
            "value, or take it out of the heading."
        )
    if has_signs:
        raise InputError(f"{where} {100 * total:.6g}%. Weights may sum to 100% at most.")
    slack = 100 * rounding_of(percents)
    least = 100 - slack if measure.kind == "unknown" else 1 if is_headed else _FEWEST_PERCENT
    if least <= total <= 100 + slack:
        return percents
    if measure.kind == "unknown":
        raise InputError(
            f"{where} {total:.6g}, and could be percents, values or shares. Head it 'weight (%)' "
            "or 'value', or add prices under the headings 'shares' and 'price'."
        )
    raise InputError(
        f"{where} {total:.6g}. Weights may sum to 1 at most, or to 100 in percent. Correct them, "
        "or head the column 'value' to have them scaled."
    )


def share_listed(table: Table, values: Floats) -> float:
    """How much of the account these rows are, if weights beside their values show it is not all."""
    for column in columns_of(table, "weight")[:1]:
        measure = Measure("weight", (column,))
        try:
            weights = as_weights(table, measure, np.nan_to_num(sizes_of(table, measure)))
        except InputError:  # Such as several accounts, each of 100%.
            break
        share = math.fsum(weights)
        if 0 < share < 1 - 2 * rounding_of(weights) and values.sum() > 0:
            is_in_step = np.allclose(weights, share * values / values.sum(), rtol=0, atol=0.005)
            return share if is_in_step else 1.0
    return 1.0
