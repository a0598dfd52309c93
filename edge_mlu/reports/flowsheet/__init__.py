"""A network as a picture. Only `plot` draws; the rest is pure, and gives shapes in pixels."""
