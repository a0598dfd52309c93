"""Stream tables, and the tables that go with them."""
