"""Searching a rule's parameters or a recipe's settings; this needs the `tune` extra."""

from .tuning import tune
