"""Pilots as the only knowledge: the base station hears a few noisy effective channels, and knows no hop."""
