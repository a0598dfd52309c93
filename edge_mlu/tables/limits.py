"""Sizes past which a file is refused at once. Recorded text files have no limit: they stream."""

MEGABYTE = 2**20

LONGEST_LINE = MEGABYTE  # characters
MOST_COLUMNS = 20_000
LAST_HEADER_ROW = 200
MOST_HEADERS = 100  # that differ, in one file: each costs another reading of it
MOST_PACKED_FILES = 100  # in a zip, when none is named
LARGEST_TABLE = 16 * MEGABYTE
MOST_TABLE_ROWS = 100_000
# What a workbook's sheet holds is kept in memory.
LARGEST_WORKBOOK = 1024 * MEGABYTE  # unpacked
MOST_SHEET_CELLS = 25_000_000
LARGEST_PACKED_BOOK = 128 * MEGABYTE  # a workbook or Parquet file in a gzip or zip
