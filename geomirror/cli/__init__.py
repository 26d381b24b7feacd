"""The `geomirror` command."""

from geomirror.cli.main import main

__all__ = ["main"]
