"""Maximum likelihood uncertainty for flow meters.

The stable interfaces are the command line, the station file and the published tags.
Every module of this package is internal; `__version__` is the whole public Python API.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
