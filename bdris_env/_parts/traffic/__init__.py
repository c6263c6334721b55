"""Traffic: packets arrive, wait, and are delivered or expire."""
