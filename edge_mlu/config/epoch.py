"""The time before which a clock is surely wrong."""

from datetime import UTC, datetime

# Before the first release. A box without a battery boots in 1970, in 2000, or on the day that
# its system was built.
EARLIEST_TIME = datetime(2025, 1, 1, tzinfo=UTC).timestamp()
