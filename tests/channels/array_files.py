"""Ways in which people save an array. A writer returns the key, if the file needs one."""

import struct

import h5py
import numpy as np
from scipy import io


def _compound(array, names=("real", "imag"), kinds=None, **layout):
    if not np.iscomplexobj(array):
        return array
    kinds = kinds or [array.real.dtype] * 2
    records = np.zeros(array.shape, {"names": names, "formats": kinds, **layout})
    records[names[0]], records[names[1]] = array.real, array.imag
    return records


def _hdf5(convert=lambda x: x, **options):
    def write(path, array):
        with h5py.File(path, "w") as file:
            file.create_dataset("hall/h", data=convert(array), **options)

    return write


def _linked(path, array):
    with h5py.File(other := path.with_name("other.h5"), "w") as file:
        file["pad"], file["h"] = np.arange(9), array
    with h5py.File(path, "w") as file:
        file["day/h"], file["day/up"] = h5py.ExternalLink(other.name, "h"), h5py.SoftLink("/")
        file["latest"], file["times"] = h5py.SoftLink("/day/h"), np.arange(9)
    return "latest"


def _matlab_73(in_cells=False, **options):
    def write(path, array):
        def put(name, values, kind=b"double"):
            dataset = file.create_dataset(name, data=_compound(values).T, **options)
            dataset.attrs["MATLAB_class"] = np.bytes_(kind)
            return dataset.ref

        with h5py.File(path, "w", userblock_size=512) as file:
            put("note", np.uint16([[104, 105]]), b"char")
            if in_cells:
                cells = [[put(f"#refs#/{n}", run) for n, run in enumerate(array)]]
                file.create_dataset("meas/h", data=cells, dtype=h5py.ref_dtype)
            else:
                put("h", array)
        with path.open("r+b") as stream:
            stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")

    return write


def _matlab(contents, key=None, **options):
    return lambda path, array: io.savemat(path, contents(array), **options) or key


def _cells(array):
    cells = np.empty(len(array), object)
    for index, run in enumerate(array):
        cells[index] = run
    return cells


def _struct_array(array):
    return np.rec.fromarrays([_cells(array), _cells(["run"] * len(array))], names="h,note")


def _beside_an_object(path, array):
    """As MATLAB saves a string or a date."""

    def tagged(kind, data):
        return struct.pack("<II", kind, len(data)) + data.ljust(-(-len(data) // 8) * 8, b"\0")

    texts = b"".join(tagged(1, text) for text in (b"when", b"MCOS", b"datetime"))
    ids = [(6, np.uint32([13, 0])), (5, np.int32([1, 1])), (1, np.int8([])), (6, np.uint32([7]))]
    inner = b"".join(tagged(kind, values.tobytes()) for kind, values in ids)
    io.savemat(path, {"h": array})
    with path.open("ab") as file:
        file.write(tagged(14, tagged(6, np.uint32([17, 0]).tobytes()) + texts + tagged(14, inner)))


def _swapped(array):
    return array.astype(array.dtype.newbyteorder(">"))


_PADDED = {"offsets": [0, 16], "itemsize": 32}
WRITERS = {
    "a.npy": np.save,
    "columns.npy": lambda path, x: np.save(path, np.asfortranarray(x)),
    "swapped.npy": lambda path, x: np.save(path, _swapped(x)),
    "a.npz": lambda path, x: np.savez(path, h=x, note="hall", carrier=3.5e9),
    "packed.npz": lambda path, x: np.savez_compressed(path, h=x),
    "v4.mat": _matlab(lambda x: {"h": x.reshape(len(x), -1)}, format="4"),
    "v5.mat": _matlab(lambda x: {"h": x, "note": "hi"}),
    "packed.mat": _matlab(lambda x: {"h": x}, do_compression=True),
    "struct.mat": _matlab(lambda x: {"meas": {"day": {"h": x}}, "f": [1, 2]}, "meas.day.h"),
    "cells.mat": _matlab(lambda x: {"runs": _cells(x)}),
    "structs.mat": _matlab(lambda x: {"runs": _struct_array(x)}),
    "object.mat": _beside_an_object,
    "v73.mat": _matlab_73(),
    "packed73.mat": _matlab_73(compression="gzip"),
    "cells73.mat": _matlab_73(in_cells=True),
    "a.h5": _hdf5(),
    "swapped.h5": _hdf5(_swapped),
    "packed.h5": _hdf5(compression="gzip"),
    "padded.h5": _hdf5(lambda x: _compound(x, **_PADDED)),
    "padded_ri.h5": _hdf5(lambda x: _compound(x, ("r", "i"), **_PADDED)),
    "mixed.h5": _hdf5(lambda x: _compound(x, ("re", "im"), ["<f8", ">f8"])),
    "linked.h5": _linked,
}
