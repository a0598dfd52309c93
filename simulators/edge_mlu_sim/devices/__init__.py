"""Servers that put a skid's readings on real sockets."""
