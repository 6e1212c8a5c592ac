"""One array from a NumPy, MATLAB or HDF5 file. A large one is mapped, and nothing is unpickled."""

from icn_env.arrays.contents import check_array
from icn_env.arrays.opening import open_array
