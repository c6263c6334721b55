"""From files to channels in the model F^H = G^H + H^H Θ E."""

import os
import warnings
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .._formats import Variable, open_variables
from .cascades import refuse_lone_cascades
from .choice import UnitNeeded, choose_variables, is_beyond_guessing, listing, unused
from .doubts import doubts_about, doubts_about_axes
from .look_alikes import described
from .options import MEANINGS, OptionNeeded, Options, Suggestion
from .recording import RecordedChannels
from .settling import only_reading
from .suggestions import suggestions
from .values import check_sizes, read_values, side_names

PathLike = str | os.PathLike[str]
_ROW_MAJOR_FORMATS = ("NumPy", "torch")
_MOST_DESCRIBED = 64


def load_channels(
    path: PathLike | Sequence[PathLike],
    *,
    names: str | Mapping[str, str] | None = None,
    users: str | None = None,
    draw_axis: str | None = None,
    axes: str | Mapping[str, str] | None = None,
    conjugate: str | Sequence[str] | None = None,
) -> RecordedChannels:
    """Read channels from NumPy, MATLAB, HDF5, Octave or torch files. A list of files pools their variables.

    Where the files do not settle the reading, the error lists those that fit, with their options.

    Args:
        path: a file, or a list of files.
        names: the file's names for H, E, G, weights, noise and noise_dbm, as "H=Hr,E=G,G=Hd" or
            "E=links{2}". The name `none` leaves one out. "H=user+spy" joins arrays along the receivers, and
            in "G=direct+none" the receivers of H's second array have no direct link.
        users: `columns` for H (N, K) and G (L, K) as in G^H + H^H Θ E; `rows` for H (K, N) and G (K, L)
            as in G + H Θ E.
        draw_axis: `first` or `last`.
        axes: any other order, as "H=KDN": N elements, S surfaces, L the base station's antennas, K users,
            M a user's antennas, D draws, T time slots, C the real and the imaginary part. A repeated letter
            merges its axes, the first one slowest. Joined arrays share one order, or have one each, as in
            "H=KMN+KN".
        conjugate: which of H, E and G to conjugate on top of what `users` implies, as "H,G", or `none`.

    Returns:
        An object with the complex gains `H` (draws, N, K), `E` (draws, N, L) and `G` (draws, L, K), of which
        the last is None without a direct link. Its `weights` and `noise` (in mW) are the file's, or None.
        Trajectories lie one after another, and `slots` is their length, or None for independent draws.
        With M, H and G have a column for each antenna, user by user, and `weights` and `noise` a value for
        each column. With S, the rows of H and E go surface by surface. Give the object's `user_antennas` and
        `group_size` to `Problem`, so that Θ does not join two surfaces. `description` says how the file was
        read.
    """
    return read_channels(file_list(path), Options.checked(names, users, draw_axis, axes, conjugate))


def file_list(given: Any) -> list[Path]:
    listed = list(given) if isinstance(given, list | tuple) else [given]
    if not listed or not all(isinstance(path, str | os.PathLike) for path in listed):
        raise ValueError(f"a channel file must be a path or a list of paths, not {given!r}")
    return [Path(path).expanduser() for path in listed]


def read_channels(
    paths: Sequence[Path], options: Options, overridden: Collection[str] = ()
) -> RecordedChannels:
    """`overridden` may hold `weights` and `noise`: the caller has its own, so the file's are not sought."""
    place = " + ".join(map(str, paths))
    roles = [role for role in MEANINGS if role.removesuffix("_dbm") in overridden]
    with open_variables(paths) as (formats, found):
        variables = [
            v
            for v in found
            if v.name.rpartition(".")[2].lower() not in roles or v.name in options.names.values()
        ]

        beyond_guessing = is_beyond_guessing(variables, options)

        def fitting(options: Options) -> list[Suggestion]:
            if beyond_guessing:
                return []
            draws_last = not formats[0].startswith(_ROW_MAJOR_FORMATS)
            return suggestions(variables, options, draws_last, partial(side_names, variables))

        try:
            chosen = choose_variables(place, variables, options.names)
            others = unused(variables, chosen)
            check_sizes(place, chosen, options)
            reading = only_reading(place, chosen, others, options)
            title = " + ".join(f"{path.name} ({name})" for path, name in zip(paths, formats))
            channels = read_values(place, title, chosen, others, reading, options)
        except UnitNeeded:
            raise
        except OptionNeeded as error:
            if not {"H", "E"} <= options.names.keys():
                refuse_lone_cascades(place, variables)
            offered = fitting(options)
            remark = "" if offered or beyond_guessing else _remark_on_contents(variables)
            raise OptionNeeded(error.cause + remark, error.option, error.advice, offered) from None
        for doubt in doubts_about(chosen, others, reading, options):
            likeliest = fitting(Options.checked())[:1]
            hint = "".join(f"; the most plausible reading is {best}" for best in likeliest)
            warnings.warn(f"{place} is read with {reading}, {doubt}{hint}", stacklevel=3)
    for doubt in doubts_about_axes(reading, options):
        warnings.warn(f"{place} is read with {reading}, {doubt}", stacklevel=3)
    return channels


def _remark_on_contents(variables: Sequence[Variable]) -> str:
    """For a file in which no reading was found."""
    members = [v for v in variables if v.piece and v.kind == "complex" and v.size > 1]
    if nested := [v for v in members if "." in v.name]:
        return f". Its cells and struct arrays also hold {listing(nested)}, which need their full names"
    whole = [v for v in variables if not v.piece][:_MOST_DESCRIBED]
    if contents := described(whole):
        return f". It seems to hold {contents}, and no channels. If it does hold some"
    return ""
