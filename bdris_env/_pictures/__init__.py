"""A picture of an episode."""

from .picture import Picture
