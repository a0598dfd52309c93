"""The one table reader: CSV, TSV and xlsx, as historians and spreadsheets save them.

`table.read_table` holds a small table in memory; `recording.open_recording` streams a time series.
"""
