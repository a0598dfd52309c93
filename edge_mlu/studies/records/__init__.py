"""What commands make of a store's records and logs."""
