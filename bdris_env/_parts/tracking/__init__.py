"""Tracking: the base station learns the channels only from pilots through its own surface."""
