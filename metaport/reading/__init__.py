"""Users' files, in steps.

1. `tables` gets a table out of a file, a workbook or a DataFrame. `cells` reads what is in it.
2. `histories` or `by_asset` works out what the table means.

`metaport.markets.sources` takes a market through them.
"""
