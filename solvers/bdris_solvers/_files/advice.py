"""What we tell someone whose file has a layout that we do not guess."""

from collections.abc import Callable, Iterator

from .axes import Reading, spell_pairs

# More draws than this are hardly surfaces, users or a user's antennas.
_FEW_DRAWS = 8
_COUNTED = {"S": "surfaces", "K": "users", "M": "a user's antennas"}

_RESAVING = {
    "NumPy": (
        'H, G = np.einsum("knd->dnk", to_users).conj(), np.einsum("kld->dlk", direct).conj()',
        'E = np.einsum("nld->dnl", to_surface)',
        'np.savez("ours.npz", H=H, E=E, G=G)',
    ),
    "MATLAB": (
        "H = conj(permute(to_users, [2 1 3])); G = conj(permute(direct, [2 1 3]));",
        "E = permute(to_surface, [1 2 3]);",
        "save('ours.mat', 'H', 'E', 'G', '-v7')",
    ),
}


def how_to_state_a_reading(spell: Callable[[str], str], after_a_list: bool) -> list[str]:
    """Lines of text and, indented, of code. `spell` gives an option's name as the caller's users know it."""
    names, axes, users, conjugate = map(spell, ("names", "axes", "users", "conjugate"))
    opening = "This list may be incomplete. State any other" if after_a_list else "State any"
    lines = [
        f"{opening} reading with {names}, {axes}, {users} and {conjugate}.",
        f"In {axes}, M is a user's antennas and S is surfaces, as in H=MNK or H=NKS,E=NLS, and a repeated "
        "letter merges axes.",
        f"In {names}, H=user+spy joins arrays along the receivers.",
        "Or save the channels in our layout, here for direct + to_users·Θ·to_surface with the axes KLD, KND "
        "and NLD.",
    ]
    for language, code in _RESAVING.items():
        lines += [f"In {language}:", *(f"    {line}" for line in code)]
    return lines


def other_meanings(reading: Reading, letters: str = "SKM") -> Iterator[str]:
    """For a short axis of draws or slots, which of `letters` it could be, with the axes that say so."""
    for letter, counted in (("D", "draws"), ("T", "slots")):
        if not 1 < reading.sizes.get(letter, 1) <= _FEW_DRAWS:
            continue
        roles = {role for role, order in reading.axes.items() if letter in order}
        for other in letters:
            if other == "S":
                possible = roles == {"H", "E"} and "S" not in reading.sizes
            else:
                possible = roles == reading.axes.keys() - {"E"} and "M" not in reading.sizes
            if possible:
                axes = _relettered(reading, letter, other)
                yield f"if the {reading.sizes[letter]} {counted} are {_COUNTED[other]}, the axes are {axes}"


def _relettered(reading: Reading, old: str, new: str) -> str:
    # Slots need draws, so they take the letter of draws that were none. What stood for users was antennas.
    changes = {"T": "D"} | {old: new} | ({"K": "M"} if new == "K" else {})
    table = str.maketrans(changes)
    return spell_pairs({role: order.translate(table) for role, order in reading.axes.items()})
