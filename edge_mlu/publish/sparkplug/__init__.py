"""A Sparkplug B edge node: live tags, and what an outage kept from the broker."""
