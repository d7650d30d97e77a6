"""Running on a Dask cluster."""

import contextlib
from collections.abc import Iterator

import click
import joblib

from ..errors import InputError

_CONNECT_S = 10


@contextlib.contextmanager
def workers_at(address: str | None) -> Iterator[None]:
    """Send joblib's work to the Dask scheduler at `address`, if there is one."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask; install it with: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address} does not answer ({error}); check the address") from None
    with client:
        try:
            if not client.nthreads():
                click.echo(f"Waiting up to {6 * _CONNECT_S} s for workers to join {address}.", err=True)
            client.wait_for_workers(1, timeout=6 * _CONNECT_S)
        except TimeoutError:
            raise InputError(f"--scheduler {address} has no workers; start some with: dask worker {address}") from None
        with joblib.parallel_config(backend="dask"):
            yield
