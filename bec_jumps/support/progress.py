"""Progress bars, on standard error."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(show: bool, label: str, *, unit: str, total: int | None = None, initial: int = 0) -> Any:
    """A bar that, in a batch job's log, redraws only now and then."""
    interval = 0.1 if (sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules else 10.0
    return tqdm(
        desc=label, unit=unit, total=total, initial=initial, disable=not show, mininterval=interval,
        maxinterval=30.0, dynamic_ncols=True,
    )  # fmt: skip
