"""The versions that every result records."""

__version__ = "0.2.0"

# Raise this when the layout of a stored result changes, and teach `load` the old layout.
FORMAT_VERSION = 1
