import re
import struct
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from scipy.sparse import issparse

from bdris_solvers import load_channels
from bdris_solvers._formats.detection import open_variables
from support import SAMPLES, gaussian, last
from support import assert_read as assert_channels

RNG = np.random.default_rng(0)
H, E, G = gaussian(RNG, 7, 5, 2), gaussian(RNG, 7, 5, 3), gaussian(RNG, 7, 3, 2)
OCTAVE_FORMATS = ("text", "binary", "hdf5", "v6", "v7", "zip")


def write_v73(path, arrays):
    """As MATLAB lays it out: a 512-byte header, reversed axes, and complex numbers as a compound."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            compound = np.ascontiguousarray(array.T).view(
                [("real", array.real.dtype), ("imag", array.real.dtype)]
            )
            file.create_dataset(name, data=compound, compression="gzip").attrs["MATLAB_class"] = np.bytes_(
                "double"
            )
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def write_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def write_npz(path, arrays):
    with Path(path).open("wb") as file:
        np.savez_compressed(file, **arrays)


WRITERS = {
    "npz": write_npz,
    "v5": scipy.io.savemat,
    "v7": lambda path, arrays: scipy.io.savemat(path, arrays, do_compression=True),
    "v7 struct": lambda path, arrays: scipy.io.savemat(
        path, {"s": {"a": "x", "in": arrays}}, do_compression=True
    ),
    "v7.3": write_v73,
    "v7.3 struct": lambda path, arrays: write_v73(path, {f"s/{name}": a for name, a in arrays.items()}),
    "hdf5": write_hdf5,
}


def load(arrays, kind="v7", **options):
    WRITERS[kind]("channels.mat", arrays)
    return load_channels("channels.mat", **options)


def assert_read(channels, H=H, E=E, G=G):
    assert_channels(channels, H, E, G)


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("precision", [np.complex64, np.complex128])
def test_formats_precisions_and_draw_axes(kind, precision):
    arrays = {"h": H.astype(precision), "E": E.astype(precision), "g": G.astype(precision)}
    assert_read(load(arrays, kind))
    assert_read(load({name: last(array) for name, array in arrays.items()}, kind))
    assert_read(load({name: array[0] for name, array in arrays.items()}, kind), H[:1], E[:1], G[:1])


@pytest.mark.parametrize("kind", OCTAVE_FORMATS)
def test_files_that_octave_wrote(kind):
    def count(*shape):
        return np.moveaxis(np.arange(1, np.prod(shape) + 1).reshape(shape, order="F"), -1, 0)

    channels = load_channels(SAMPLES / f"octave-{kind}.mat")
    expected_H = count(5, 2, 4) / 8 + 1j * count(5, 2, 4) ** 2 / 64
    assert_read(channels, expected_H, 1 - 1j * count(5, 3, 4) / 4, count(3, 2, 4) + 0.5j)
    assert list(channels.weights) == [1, 2]
    assert channels.noise == pytest.approx([10**-0.3] * 2)


def test_files_that_matlab_wrote_read_as_in_scipy():
    folder = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
    paths = [path for pattern in ("test*_6.*.mat", "test*_7.1*.mat") for path in folder.glob(pattern)]
    if not paths:
        pytest.skip("this SciPy ships no test data")
    compared = 0
    for path in paths:
        with open_variables([path]) as (_, variables):
            for variable in (v for v in variables if v.read and not v.stacked):
                expected = scipy.io.loadmat(path, squeeze_me=True, struct_as_record=False)
                for member, field in re.findall(r"[{(](\d+)[})]|(\w+)", variable.name):
                    if member:
                        is_cell = getattr(expected, "dtype", None) == np.dtype(object)
                        expected = expected.ravel(order="F")[int(member) - 1] if is_cell else expected
                    else:
                        expected = expected[field] if isinstance(expected, dict) else getattr(expected, field)
                expected = expected.toarray() if issparse(expected) else expected
                assert np.array_equal(variable.read().squeeze(), np.squeeze(expected)), (path, variable.name)
                compared += 1
    assert compared > 60


def test_users_as_rows_under_other_names():
    arrays = {"Hr": last(H.conj().mT), "G": last(E), "Hd": last(G.conj().mT)}
    with pytest.raises(ValueError, match=r"no variable H .* only Hr \(2×5×7\).*set names.*E=G"):
        load(arrays)
    with pytest.raises(ValueError, match="set users to rows"):
        load(arrays, names="H=Hr,E=G,G=Hd")
    with pytest.raises(ValueError, match=r"Hd .* could be a direct link"):
        load(arrays, names="H=Hr,E=G", users="rows")
    channels = load(arrays, names="H=Hr,E=G,G=Hd", users="rows")
    assert_read(channels)
    assert "H is Hr (2×5×7), axes KND, conjugated" in channels.description
    with pytest.warns(UserWarning, match=r"leaves out Hd \(2×3×7\), shaped like the direct link"):
        assert_read(load(arrays, names="H=Hr,E=G,G=none", users="rows"), G=None)
    assert_read(load(arrays, names="H=Hr,E=G,G=Hd", users="rows", conjugate="H"), H.conj())


def test_two_readings_are_refused():
    same = {"H": H, "E": E[..., :2]}
    with pytest.raises(ValueError, match=r"set draw_axis to first \(N=5, L=2, K=2, D=7\) or last"):
        load(same)
    assert_read(load(same, draw_axis="first"), E=E[..., :2], G=None)
    square = {"H": H[0, :2], "E": E[0, :2]}
    with pytest.raises(ValueError, match="set users"):
        load(square)
    assert_read(load(square, users="columns"), H[:1, :2], E[:1, :2], None)


def test_any_order_of_axes():
    arrays = {"H": H.transpose(2, 0, 1), "E": E.transpose(2, 0, 1)}
    with pytest.raises(ValueError, match="set axes"):
        load(arrays)
    with pytest.raises(ValueError, match="whether to conjugate"):
        load(arrays, axes="H=KDN,E=LDN")
    assert_read(load(arrays, axes="H=KDN,E=LDN", conjugate="none"), G=None)


def test_matlab_drops_trailing_axes():
    assert_read(load({"H": H[..., 0], "E": E, "G": G[..., 0]}), H[..., :1], E, G[..., :1])
    assert_read(load({"H": H, "E": E[..., 0], "G": G[:, :1]}), H, E[..., :1], G[:, :1])
    assert_read(load({"H": last(H[..., :1]), "E": last(E)}), H[..., :1], E, None)
    assert_read(load({"H": H[..., 0], "E": E[..., 0]}, axes="H=DN,E=DN"), H[..., :1], E[..., :1], None)


def test_matrices_with_a_draw_axis_are_not_guessed():
    with pytest.raises(ValueError, match="set axes to H=NK,E=NL or H=DN,E=DN"):
        load({"H": H[..., 0], "E": E[..., 0]}, draw_axis="first")
    scalars = {"H": H[..., 0].T, "E": E[..., 0].T, "G": G[:, 0, 0]}
    assert_read(load(scalars, draw_axis="last"), H[..., :1], E[..., :1], G[:, :1, :1])


def test_trajectories_and_a_fixed_link_to_the_surface():
    paths = gaussian(RNG, 4, 6, 5, 2)
    channels = load({"H": paths, "E": E[:4]})
    assert channels.slots == 6
    assert_read(channels, paths.reshape(24, 5, 2), E[:4].repeat(6, axis=0), None)
    assert_read(load({"H": last(H), "E": E[0]}), H, E[:1].repeat(7, axis=0), None)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"H": H}, "no variable E"),
        ({"H": H * np.nan, "E": E}, "H contains NaN"),
        ({"H": H[:0], "E": E[:0]}, "plain, filled array"),
        ({"H": np.array([Trap()]), "E": E}, "pickled object"),
        ({"H": H, "E": E, "weights": [1, -1]}, "negative"),
        ({"H": H, "E": E, "noise": -90}, "if it is in dBm"),
        ({"a.H": H, "b.H": H, "E": E}, "one of them"),
    ],
)
def test_wrong_contents(arrays, cause):
    with pytest.raises(ValueError, match=cause):
        load(arrays, "npz")
    assert not Path("unpickled").exists()


def test_small_files_that_unpack_to_huge_arrays_are_refused():
    with zipfile.ZipFile("bomb.npz", "w") as archive:
        for name, users in (("H", 2), ("E", 3)):
            with archive.open(f"{name}.npy", "w") as member:
                header = {"descr": "<c16", "fortran_order": False, "shape": (10**9, 5, users)}
                np.lib.format.write_array_header_1_0(member, header)
    with h5py.File("bomb.h5", "w") as file:
        for name, users in (("H", 2), ("E", 3)):
            file.create_dataset(name, (10**9, 5, users), complex, chunks=True)
    scipy.io.savemat("plain.mat", {"H": H, "E": E})
    data = (
        Path("plain.mat").read_bytes().replace(struct.pack("<3i", 7, 5, 2), struct.pack("<3i", 10**9, 5, 2))
    )
    split = 136 + struct.unpack("<I", data[132:136])[0]
    packed = zlib.compress(data[128:split])
    Path("bomb.mat").write_bytes(data[:128] + struct.pack("<II", 15, len(packed)) + packed + data[split:])
    for name in ("bomb.npz", "bomb.h5", "bomb.mat"):
        with pytest.raises(ValueError, match="GiB; the limit is"):
            load_channels(name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["npz", "v5", "v7 struct", "text", "binary", "zip", "v7.3"])
def test_damaged_files_give_one_line_or_finite_channels(kind):
    if kind in WRITERS:
        WRITERS[kind]("whole.mat", {"H": H[:4], "E": E[:4]})
    whole = (Path("whole.mat") if kind in WRITERS else SAMPLES / f"octave-{kind}.mat").read_bytes()
    rng, refused = np.random.default_rng(0), 0
    for trial in range(150):
        damaged = np.frombuffer(whole, np.uint8).copy()
        if trial % 3 == 0 or kind == "v7.3":  # HDF5's own parser is not ours to fuzz
            damaged = damaged[: rng.integers(len(whole))]
        else:
            damaged[rng.integers(len(whole), size=3)] = rng.integers(256, size=3)
        Path("damaged.mat").write_bytes(damaged)
        try:
            assert np.isfinite(load_channels("damaged.mat").H).all()
        except ValueError as error:
            assert "\n" not in str(error)
            refused += 1
    assert refused >= 30
