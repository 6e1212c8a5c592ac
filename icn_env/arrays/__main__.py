"""Parses one HDF5 or MATLAB file for `opening`, which outlives a crash here.

The request comes as JSON. The answer is a line of JSON, and then any values that cannot be mapped.
"""

import contextlib
import json
import sys
from pathlib import Path

from icn_env.arrays import contents
from icn_env.arrays.containers import Hdf5, OldMatlab
from icn_env.arrays.opening import HEADER_BYTES, explained, place_of
from icn_env.base import InputError


def _extract(path: Path, key: str | None) -> None:
    import h5py

    with explained(path), contextlib.ExitStack() as stack:
        if h5py.is_hdf5(path):
            arrays = Hdf5(path, stack.enter_context(h5py.File(path, "r"))).arrays(key)
        else:
            arrays = OldMatlab(path).arrays()
        name, stored = contents.chosen(path, key, arrays)
        place = place_of(name, stored)
        sys.stdout.buffer.write(json.dumps(place).encode().ljust(HEADER_BYTES))
        if place.offset is None:
            contents.write_values(stored, sys.stdout.buffer)


if __name__ == "__main__":
    file, wanted, contents.PART_BYTES = json.loads(sys.argv[1])
    try:
        _extract(Path(file), wanted)
    except InputError as error:
        print(f"\n{json.dumps(str(error))}", file=sys.stderr)
        sys.exit(2)
