"""A channel history: estimates are late and noisy, and the base station keeps the last few."""
