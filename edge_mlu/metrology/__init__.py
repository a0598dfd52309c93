"""Units, primary elements, fluid properties and instrument error models."""
