"""The one table reader: CSV, TSV, xlsx and Parquet, as historians and spreadsheets save them.

`table.read_table` holds a small table in memory; `recording.open_recording` streams a time series.
Whatever a file states of its readings (a unit, a zone, a quality) is heeded, or refused by name.
"""
