"""The `bdris` command."""

from .entry import app, main

__all__ = ["app", "main"]
