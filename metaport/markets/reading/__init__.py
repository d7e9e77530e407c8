"""Users' files, in steps. `sources` takes a file, a folder or a DataFrame through them.

1. Decode: `decoding`.
2. Find the table: `finding` and `rows`, or `frames`, each giving a `tables.Table`.
3. Recognise the layout: `layouts` (with `dating`, `headings` and `quotes`), or `labelled`.
4. Parse: `dates`, `numbers`, and `kinds` for prices against returns.
5. Align: `alignment`. `markets.estimation` then turns the returns into moments.
"""
