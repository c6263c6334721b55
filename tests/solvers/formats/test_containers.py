"""Channels inside cells, struct arrays, sparse matrices, parts, links, and several files."""

import itertools
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import torch
from scipy.io import savemat
from scipy.sparse import csc_array

from bdris_solvers import load_channels
from support import SAMPLES, assert_read, cell, last

FORMATS = ("text", "binary", "hdf5", "v7", "scipy", "v7.3")


def count(*shape):
    return np.moveaxis(np.arange(1, np.prod(shape) + 1).reshape(shape, order="F"), -1, 0)


H, E, G = (
    count(5, 2, 4) / 8 + 1j * count(5, 2, 4) ** 2 / 64,
    1 - 1j * count(5, 3, 4) / 4,
    count(3, 2, 4) + 0.5j,
)
THIN = np.array([[0, 2j], [0, 0], [0, 3]])
# What make_octave_samples.m saves, for the writers that are run here.
CONTENTS = {
    "trap": "G",
    "draws": np.array([[(h, "text") for h in H]], [("users", object), ("label", object)]),
    "feeds": cell(*E),
    "grid": np.vstack([cell(*links) for links in zip(H, E, G)]),
    "many": cell(*np.arange(1.0, 13).reshape(12, 1, 1)),
    "per_user": cell(H[0, :, :1], H[0, :, 1:]),
    "links": cell(G[0], E[0], H[0]),
    "thin": csc_array(THIN),
    "split": {"re": last(G).real, "im": last(G).imag},
    "square": 2j * np.eye(3),
    "flag": np.array([[True]]),
    "weights": np.array([[1.0, 2.0]]),
    "noise": np.zeros((0, 0)),
}


def write_v73(path, contents):
    """As MATLAB lays these out: cells and the fields of struct arrays are references into #refs#."""
    numbers = itertools.count()

    def stored(array):
        array = np.ascontiguousarray(array.T)
        return array.view([("real", float), ("imag", float)]) if array.dtype == complex else array

    def references(values):
        found = [put(file["#refs#"], str(next(numbers)), value).ref for value in values.T.flat]
        return np.array(found, h5py.ref_dtype).reshape(values.shape[::-1])

    def put(group, name, value):
        kind = "double"
        if isinstance(value, str):
            group[name], kind = np.array([[ord(letter)] for letter in value], "u2"), "char"
        elif isinstance(value, dict):
            inner, kind = group.create_group(name), "struct"
            for field in value:
                put(inner, field, value[field])
        elif isinstance(value, csc_array):
            parts = {
                "data": stored(value.data),
                "ir": value.indices.astype("u8"),
                "jc": value.indptr.astype("u8"),
            }
            group.create_group(name).update(parts)
            group[name].attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        elif value.dtype.names:
            group.create_group(name).update({field: references(value[field]) for field in value.dtype.names})
            kind = "struct"
        elif value.dtype == object:
            group[name], kind = references(value), "cell"
        elif value.size == 0:
            group[name] = np.array(value.shape, "u8")
            group[name].attrs["MATLAB_empty"] = np.uint8(1)
        else:
            group[name], kind = (
                (value.astype("u1"), "logical") if value.dtype == bool else (stored(value), kind)
            )
        group[name].attrs["MATLAB_class"] = np.bytes_(kind)
        return group[name]

    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_group("#refs#")
        for name, value in contents.items():
            put(file, name, value)
    with Path(path).open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.fixture(params=FORMATS)
def sample(request):
    writers = {"scipy": savemat, "v7.3": write_v73}
    if request.param not in writers:
        return SAMPLES / f"containers-{request.param}.mat"
    writers[request.param]("containers.mat", CONTENTS)
    return Path("containers.mat")


@pytest.mark.filterwarnings("ignore:.*leaves out")
def test_every_container_in_every_format(sample):
    channels = load_channels(sample, names="H=draws.users,E=feeds,G=split")
    assert_read(channels, H, E, G)
    assert list(channels.weights) == [1, 2] and channels.noise is None
    assert_read(load_channels(sample, names="H=grid{:,1},E=grid{:, 2},G=grid{:,3}"), H, E, G)
    assert_read(load_channels(sample, names="H=links{3},E=links{2},G=thin"), H[:1], E[:1], THIN[None])
    assert_read(load_channels(sample, names="H=draws(3).users,E=feeds{3},G=grid{11}"), H[2:3], E[2:3], G[2:3])
    users = load_channels(sample, names="H=per_user,E=feeds{1},G=none", axes="H=NK")
    assert_read(users, H[:1], E[:1], None)
    numbers = load_channels(sample, names="H=many,E=many{12},G=none,weights=none", axes="H=D,E=L")
    assert list(numbers.H.ravel()) == list(range(1, 13)) and numbers.E[0] == 12
    diagonal = load_channels(sample, names="H=square,E=thin,G=none,weights=none", users="columns")
    assert np.array_equal(diagonal.H[0], 2j * np.eye(3))


@pytest.mark.parametrize(
    ("names", "kind"),
    [
        ("noise=trap", "text"),
        ("noise=flag", "true or false"),
        ("G=draws.label", "not alike"),
        ("G=links", "unlike"),
    ],
)
def test_what_is_no_array_is_never_taken_for_one(sample, names, kind):
    with pytest.raises(ValueError, match=f"{kind}.* cannot be the"):
        load_channels(sample, names=f"H=draws.users,E=feeds,{names}")


@pytest.mark.parametrize("kind", ["text", "binary", "hdf5"])
def test_neither_a_captured_variable_nor_a_text_is_a_variable(kind):
    with pytest.raises(ValueError, match="has no variable G "):
        load_channels(SAMPLES / f"containers-{kind}.mat", names="H=draws.users,E=feeds,G=G")


@pytest.mark.parametrize(
    "direct",
    [
        "text",
        cell(G[0], G[1, :2]),
        {"re": G[0].real},
        {"re": G[0].real, "im": G[0, :2].imag},
        np.array([[(G[0],), (G[1],)]], [("value", object)]),
    ],
)
@pytest.mark.parametrize("write", [savemat, write_v73])
@pytest.mark.filterwarnings("ignore:.*leaves out")
def test_one_of_our_names_that_cannot_be_read_stops_the_run(write, direct):
    write("a.mat", {"H": H[0], "E": E[0], "G": direct})
    with pytest.raises(ValueError, match=r"G \(.*\) of a.mat cannot be the direct link.*G=none"):
        load_channels("a.mat")
    assert load_channels("a.mat", names="G=none").G is None


def test_matlabs_objects_keep_their_names():
    """An object, such as a string or a table, has no sizes before its name."""

    def element(kind, data):
        return np.array([kind, len(data)], "<u4").tobytes() + data + bytes(-len(data) % 8)

    savemat("a.mat", {"H": H[0], "E": E[0]})
    content = element(6, bytes([17, 0, 0, 0, 0, 0, 0, 0])) + b"".join(
        element(1, t) for t in (b"G", b"MCOS", b"table")
    )
    Path("a.mat").write_bytes(Path("a.mat").read_bytes() + element(14, content))
    with pytest.raises(ValueError, match=r"G \(object\)"):
        load_channels("a.mat")


def test_a_cell_of_vectors_may_be_users_or_draws():
    savemat("a.mat", {"H": cell(*H[0].conj().T[:, None]), "E": E[0]})
    with pytest.raises(ValueError, match="more than one reading") as refusal:
        load_channels("a.mat", users="rows")
    assert_read(load_channels("a.mat", **refusal.value.suggestions[0].options), H[:1], E[:1], None)
    savemat("b.mat", {"H": cell(*last(H).swapaxes(0, 1)[:, :, None]), "E": last(E)})
    assert_read(load_channels("b.mat", users="columns"), H, E, None)


@pytest.mark.parametrize(
    ("real", "imaginary"),
    [
        ("{}.Re", "{}.Im"),
        ("{}_real", "{}_imag"),
        ("{}re", "{}im"),
        ("real_{}", "imag_{}"),
        ("{}Real", "{}Imag"),
        ("{}_r", "{}_i"),
    ],
)
def test_parts_in_two_variables(real, imaginary):
    with h5py.File("a.h5", "w") as file:
        for name, array in (("H", H), ("E", E), ("G", G)):
            file[real.format(name).replace(".", "/")] = array.real
            file[imaginary.format(name).replace(".", "/")] = array.imag
    assert_read(load_channels("a.h5"), H, E, G)


def test_parts_in_a_compound():
    np.savez("a.npz", H=H.view([("re", float), ("im", float)]), E=E.view([("Real", float), ("Imag", float)]))
    assert_read(load_channels("a.npz"), H, E, None)


@pytest.mark.parametrize("axis", [0, -1])
@pytest.mark.parametrize("draws", [0, slice(None)])
def test_parts_on_an_axis_are_a_question_with_an_answer(axis, draws):
    np.savez(
        "a.npz",
        **{
            name: np.stack([A[draws].real, A[draws].imag], axis)
            for name, A in (("H", H[..., :1].repeat(4, -1)), ("E", E))
        },
    )
    with pytest.raises(ValueError) as refusal:
        load_channels("a.npz")
    answers = [s.options for s in refusal.value.suggestions if s.sizes.startswith("N=5, L=3, K=4")]
    expected = (A[draws].reshape(-1, *A.shape[1:]) for A in (H[..., :1].repeat(4, -1), E))
    assert_read(load_channels("a.npz", **answers[0]), *expected, None)


def test_two_real_draws_can_still_be_read():
    np.savez("a.npz", H=H[:2].real, E=E[:2].real)
    assert_read(load_channels("a.npz", draw_axis="first"), H[:2].real, E[:2].real, None)


def test_one_file_a_link():
    np.save("H.npy", H)
    np.save("feed.npy", E)
    savemat("direct.mat", {"G": G})
    assert_read(load_channels(["H.npy", Path("feed.npy"), "direct.mat"], names="E=feed"), H, E, G)
    savemat("first.mat", {"data": H})
    savemat("second.mat", {"data": E})
    assert_read(load_channels(("first.mat", "second.mat"), names="H=first.data,E=second.data"), H, E, None)
    savemat("again.mat", {"H": 2 * H, "E": E})
    with pytest.raises(ValueError, match=r"has H\.H .*, again\.H"):
        load_channels(["H.npy", "again.mat"])


@pytest.mark.parametrize("user_block", [0, 1024, 4096])
def test_hdf5_links(user_block):
    with h5py.File("other.h5", "w") as file:
        file["G"] = G
    with h5py.File("a.h5", "w", userblock_size=user_block) as file:
        file["a/first"], file["a/second"] = H, E
        file["H"], file["E"], file["a/loop"] = file["a/first"], h5py.SoftLink("/b/second"), file["a"]
        file["b"], file["self"] = h5py.SoftLink("a"), h5py.SoftLink("self")
        file["far"], file["via"] = h5py.ExternalLink("other.h5", "/"), h5py.SoftLink("/far/G")
    assert_read(load_channels("a.h5"), H, E, None)
    for name, kind in (
        ("far", "link to another file"),
        ("via", "link to another file"),
        ("self", "broken link"),
    ):
        with pytest.raises(ValueError, match=kind):
            load_channels("a.h5", names=f"G={name}")


def test_a_locked_file_is_not_called_damaged():
    code = "import h5py; file = h5py.File('a.h5', 'w'); file.flush(); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as writer:
        writer.stdout.readline()
        with pytest.raises(ValueError, match="it is locked by a program"):
            load_channels("a.h5")
        writer.communicate(b"\n")


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_torch_files():
    tensors = [torch.tensor(array) for array in (H.conj(), E, G)]
    direct = {"re": tensors[2].real.bfloat16(), "im": tensors[2].imag.requires_grad_()}
    torch.save(
        {"H": tensors[0].conj(), "link": {"E": tensors[1].cfloat(), "G": direct}, "weights": [1, 2.5]}, "a.pt"
    )
    channels = load_channels("a.pt")
    assert_read(channels, H, E, G)
    assert list(channels.weights) == [1, 2.5]
    torch.save(torch.tensor(H[0]).to_sparse(), "H.pt")
    torch.save(torch.tensor(E[0]), "E.pt")
    assert_read(load_channels(["H.pt", "E.pt"]), H[:1], E[:1], None)
    torch.save({"H": tensors[0], "E": tensors[1], "more": Trap()}, "trap.pt")
    with pytest.raises(ValueError, match="could run code"):
        load_channels("trap.pt")
    assert not Path("unpickled").exists()


def test_small_files_that_declare_huge_contents_are_refused():
    huge = csc_array((10**9, 2), dtype=complex)
    savemat("sparse.mat", {"H": huge, "E": huge})
    write_v73("sparse73.mat", {"H": huge, "E": huge})
    torch.save({name: torch.ones(1, dtype=torch.cfloat).expand(10**9, 5, 3) for name in "HE"}, "views.pt")
    for name in ("sparse.mat", "sparse73.mat", "views.pt"):
        with pytest.raises(ValueError, match="GiB; the limit is"):
            load_channels(name)
    nested = [1.0]
    for _ in range(40):
        nested = [nested, nested]
    torch.save(nested, "nested.pt")
    with h5py.File("nested.h5", "w") as file:
        file.create_group("/".join("a" * 40))
    for name in ("nested.pt", "nested.h5"):
        with pytest.raises(ValueError, match="save only the channels"):
            load_channels(name)


@pytest.mark.filterwarnings("error", "ignore:.*is read with")
@pytest.mark.parametrize("kind", ["text", "binary", "v7", "scipy", "v7.3", "hdf5", "torch", "npy"])
def test_damaged_containers_give_one_line_or_finite_channels(kind):
    savemat("scipy.mat", CONTENTS)
    write_v73("v7.3.mat", CONTENTS)
    np.save("E.npy", E[0])
    np.save("npy.npy", H[0])
    torch.save(
        {"links": [torch.tensor(A[0]) for A in (G, E, H)], "thin": torch.tensor(THIN).to_sparse()}, "torch.pt"
    )
    whole = next(Path().glob(f"{kind}.*"), SAMPLES / f"containers-{kind}.mat").read_bytes()
    paths, names = ["damaged"], ["H=links{3},E=links{2},G=thin", "H=draws.users,E=feeds,G=split"]
    if kind == "npy":
        paths, names = ["damaged", "E.npy"], ["H=damaged"] * 2
    rng, refused = np.random.default_rng(0), 0
    for trial in range(30 if kind in ("v7.3", "hdf5") else 150):
        damaged = np.frombuffer(whole, np.uint8).copy()
        if trial % 3 == 0 or kind in ("v7.3", "hdf5"):  # HDF5's own parser is not ours to fuzz
            damaged = damaged[: rng.integers(len(whole))]
        else:
            damaged[rng.integers(len(whole), size=3)] = rng.integers(256, size=3)
        Path("damaged").write_bytes(damaged)
        try:
            assert np.isfinite(load_channels(paths, names=names[trial % 2]).H).all()
        except ValueError as error:
            assert "\n" not in str(error)
            refused += 1
    assert refused >= 25
