"""Sizes past which a file is refused at once. Recorded text files have no limit: they stream."""

MEGABYTE = 2**20

LONGEST_LINE = MEGABYTE  # characters
MOST_COLUMNS = 20_000
LAST_HEADER_ROW = 200
LARGEST_TABLE = 16 * MEGABYTE
MOST_TABLE_ROWS = 100_000
# A workbook's sheet is held in memory whole.
LARGEST_WORKBOOK = 1024 * MEGABYTE  # unpacked
MOST_SHEET_CELLS = 25_000_000
