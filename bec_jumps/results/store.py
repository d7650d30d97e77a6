"""Results as netCDF-4 files."""

import io
from typing import Any

import h5netcdf
import xarray as xr

from ..errors import InputError
from ..records.intake import labelled
from ..support.files import PathLike, atomic_write, user_path
from ..version import FORMAT_VERSION
from .attributes import restored, storable

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_ARRAY = "stored_array"  # only the file has this attribute: the name of a stored DataArray
_SLASH = "\N{DIVISION SLASH}"  # stands for "/" in a name, such as that of a swept beam, which HDF5 takes for a path


def _with_names_changed(dataset: xr.Dataset, old: str, new: str) -> xr.Dataset:
    names = {*dataset.variables, *dataset.dims}
    return dataset.rename({name: name.replace(old, new) for name in names if isinstance(name, str) and old in name})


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
    result, path = labelled("result", result), user_path(path)
    attrs = dict(result.attrs) | {"package": "bec-jumps", "format_version": FORMAT_VERSION}
    if isinstance(result, xr.DataArray):
        attrs[_ARRAY] = "values" if not result.name or result.name in result.coords else str(result.name)
        result = result.to_dataset(name=attrs[_ARRAY])
    dataset = _with_names_changed(result, "/", _SLASH).drop_encoding()
    dataset.attrs = storable(attrs)
    for variable in dataset.variables.values():
        variable.attrs = storable(variable.attrs)
    encoding = {
        name: {"zlib": True, "complevel": 1, "fletcher32": True}
        for name, variable in dataset.variables.items()
        if variable.size and variable.ndim and variable.dtype.kind in "iuf"
    }
    # HDF5 can crash the process when a disk fills up under it, so it writes to memory.
    image = io.BytesIO()
    # Unless told otherwise, xarray would ask a connected Dask cluster for a lock.
    try:
        with h5netcdf.File(image, "w") as file:
            dataset.dump_to_store(xr.backends.H5NetCDFStore(file, mode="w", lock=False), encoding=encoding)
    except (TypeError, ValueError, NotImplementedError, h5netcdf.CompatibilityError) as error:
        raise InputError(f"result holds something that netCDF cannot store; drop or convert it: {error}") from None
    with atomic_write(path) as stream:
        stream.write(image.getbuffer())


def load(path: PathLike) -> Any:
    """Read the Dataset or DataArray that `save` wrote, whole, into memory."""
    path = user_path(path)
    with open(path, "rb") as stream:
        if stream.read(8) != _HDF5_SIGNATURE:
            raise InputError(f"{path} is not a bec-jumps result (it is not a netCDF-4 file); check the path")
    damaged = InputError(f"{path} is truncated or damaged; copy it again, or repeat the run")
    try:
        with xr.open_dataset(path, engine="h5netcdf", decode_times=False, decode_timedelta=False) as opened:
            attrs = restored(opened.attrs)
            version = attrs.get("format_version")
            if attrs.get("package") != "bec-jumps" or not isinstance(version, int):
                raise InputError(f"{path} is not a bec-jumps result; open it with xarray.open_dataset")
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path} has the newer format version {version}, and this release reads up to "
                    f"{FORMAT_VERSION}; upgrade bec-jumps"
                )
            dataset = _with_names_changed(opened.load(), _SLASH, "/").drop_encoding()
    except (InputError, MemoryError):
        raise
    except Exception as error:  # HDF5 reports damage through many types
        raise damaged from error
    for variable in dataset.variables.values():
        variable.attrs = restored(variable.attrs)
    result = dataset[attrs.pop(_ARRAY)] if _ARRAY in attrs else dataset
    result.attrs = attrs
    return result
