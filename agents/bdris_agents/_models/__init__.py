"""Models that users trained with other libraries: loading them, and showing them what they saw then."""

from .files import AS_A_FUNCTION, ModelFiles, find_model_files
from .players import as_player, explaining_failures, is_a_library_model, portable, weights_digest
from .training_conditions import Tell, check_normalising_wrappers
