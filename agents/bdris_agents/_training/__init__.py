"""Training, and loading what it stores. These modules need the `train` extra."""
