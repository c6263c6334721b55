"""What every long job needs: scenarios, workers, storage, provenance and progress."""

from .code_digests import plugin_digests, source_digest
from .commands import command_line
from .extras import has_extra, require
from .lockstep import in_lockstep
from .parallel import Workers
from .progress import note, progress_bar
from .provenance import (
    edited_plugins,
    inputs_of,
    library_versions,
    reward_keeps_state,
    warn_if_other_code,
    warn_if_the_reward_keeps_state,
    warn_if_unrecorded,
)
from .scenario import (
    EVALUATION_SEEDS,
    PRETRAINED,
    REWARD_TABLE,
    VALIDATION_SEEDS,
    LocalFile,
    Scenario,
    changed_arguments,
    code_fingerprint,
    identity,
    stored_identity,
    training_seed,
    with_values,
)
from .seed_folders import holds_seeds, read_seeds, run_of_seed, runs_in, write_seeds
from .storage import (
    PathLike,
    atomic,
    check_header,
    differences,
    exclusive,
    flush_to_disk,
    header,
    read_json,
    write_json,
)
from .user_code import user_location
