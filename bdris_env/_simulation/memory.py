"""Refusing a batch of worlds that would take too much memory, before any of it is made."""

from collections.abc import Sequence

from bdris_solvers._numerics import check

from .._arguments import changed, hardware_in, rate_model_in
from .._parts import Config, TaskPart, observer_of
from .._world import PATHS, fading_lasts

_SIZES = (
    *("num_elements", "num_antennas", "num_users", "user_antennas", "num_eavesdroppers", "num_targets"),
    *("csi_history", "csi_delay_slots", "deadline_slots", "soundings", "width"),
)


def refuse_a_large_batch(config: Config, parts: Sequence[TaskPart], batch: int) -> None:
    sizes = [f"{name}={getattr(config, name)}" for name in changed(config, _SIZES)]
    if config.num_surfaces > 1:
        sizes.append(f"{config.num_surfaces} surfaces in surface_position_m")
    if batch > 1:
        sizes.append(f"num_envs={batch}")
    check.memory(f"a task with {', '.join(sizes)}", 16 * _entries_of_a_world(config, parts) * batch)


def _entries_of_a_world(config: Config, parts: Sequence[TaskPart]) -> int:
    """About how many complex numbers a step holds at once."""
    N, L, K = config.channel_sizes
    hardware = hardware_in(config)
    model = rate_model_in(config)
    paths = PATHS if config.channel_file is None and fading_lasts(config) else 1
    entries = (N + L) * K * (paths + 1) + N * (2 * L + K)
    entries += (K + L) ** 2  # Gram matrices, and the precoder's system
    entries += sum(part.memory_entries() for part in parts)
    entries += observer_of(config).memory_entries(hardware)
    if config.num_surfaces > 1:  # each has a C, a precoder and Gram matrices of its own
        entries += config.num_surfaces * (4 * K * L + (K + L) ** 2)
    if not hardware.as_in_the_paper:
        entries += hardware.ports * (8 * hardware.reach * hardware.ideal_ports**2 + 4 * (K + L))
    if not model.as_in_the_paper:
        entries += 2 * model.num_decodings * model.beams * model.antennas
    return entries
