"""Results as netCDF-4 files."""

import io
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import xarray as xr

from ..errors import InputError
from ..support.files import PathLike, atomic_write
from ..support.words import shown
from ..version import FORMAT_VERSION

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Attributes that only the file has: the name of a stored DataArray, and integers too long for netCDF.
_ARRAY, _LONG_INTEGERS = "stored_array", "long_integers"


def save(result: xr.Dataset | xr.DataArray, path: PathLike) -> None:
    """Write a result to a netCDF file. An existing file is replaced all at once, or not at all.

    >>> import tempfile
    >>> from bec_jumps import JumpRates, solve_rate_equation
    >>> result = solve_rate_equation(JumpRates(feed=[1, 0]), [0, 1])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(result, f"{folder}/result.nc")
    ...     load(f"{folder}/result.nc").identical(result)
    True
    """
    if not isinstance(result, xr.Dataset | xr.DataArray):
        raise InputError(f"result must be the Dataset or DataArray of a solver, not {shown(result)}")
    attrs = dict(result.attrs) | {"package": "bec-jumps", "format_version": FORMAT_VERSION}
    if isinstance(result, xr.DataArray):
        attrs[_ARRAY] = str(result.name or "values")
        result = result.to_dataset(name=attrs[_ARRAY])
    if long := [name for name, value in attrs.items() if isinstance(value, int) and abs(value) >= 2**63]:
        attrs |= {name: str(attrs[name]) for name in long} | {_LONG_INTEGERS: " ".join(long)}
    dataset = result.drop_encoding()
    dataset.attrs = attrs
    encoding = {
        name: {"zlib": True, "complevel": 1, "fletcher32": True}
        for name, variable in dataset.variables.items()
        if variable.size and variable.ndim and variable.dtype.kind in "iuf"
    }
    # HDF5 can crash the process when a disk fills up under it, so it writes to memory.
    image = io.BytesIO()
    # Unless told otherwise, xarray would ask a connected Dask cluster for a lock.
    with h5netcdf.File(image, "w") as file:
        dataset.dump_to_store(xr.backends.H5NetCDFStore(file, mode="w", lock=False), encoding=encoding)
    with atomic_write(path) as stream:
        stream.write(image.getbuffer())


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def load(path: PathLike) -> Any:
    """Read the Dataset or DataArray that `save` wrote, whole, into memory."""
    path = Path(path).expanduser()
    with open(path, "rb") as stream:
        if stream.read(8) != _HDF5_SIGNATURE:
            raise InputError(f"{path} is not a bec-jumps result (it is not a netCDF-4 file); check the path")
    damaged = InputError(f"{path} is truncated or damaged; copy it again, or repeat the run")
    try:
        with xr.open_dataset(path, engine="h5netcdf", decode_times=False, decode_timedelta=False) as opened:
            attrs = {name: _plain(value) for name, value in opened.attrs.items()}
            version = attrs.get("format_version")
            if attrs.get("package") != "bec-jumps" or not isinstance(version, int):
                raise InputError(f"{path} is not a bec-jumps result; open it with xarray.open_dataset")
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path} has the newer format version {version}, and this release reads up to "
                    f"{FORMAT_VERSION}; upgrade bec-jumps"
                )
            dataset = opened.load().drop_encoding()
    except (InputError, MemoryError):
        raise
    except Exception as error:  # HDF5 reports damage through many types
        raise damaged from error
    for name in attrs.pop(_LONG_INTEGERS, "").split():
        attrs[name] = int(attrs[name])
    result = dataset[attrs.pop(_ARRAY)] if _ARRAY in attrs else dataset
    result.attrs = attrs
    return result
