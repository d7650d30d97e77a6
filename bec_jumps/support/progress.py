"""Progress bars, on standard error."""

import sys
from typing import Any

from tqdm import tqdm

from .display import duration

_WORTH_A_BAR_S = 5.0


def progress_bar(
    show: bool, label: str, *, unit: str = "", total: float | None = None, initial: int = 0, **options: Any
) -> Any:
    """A bar that, in a batch job's log, redraws only now and then."""
    interval = 0.1 if (sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules else 10.0
    return tqdm(
        desc=label, unit=unit, total=total, initial=initial, disable=not show, mininterval=interval,
        maxinterval=30.0, dynamic_ncols=True, **options,
    )  # fmt: skip


def work_bar(show: bool, label: str, seconds: float) -> Any:
    """A bar for work that is counted in estimated seconds. Short work shows none."""
    return progress_bar(
        show and seconds > _WORTH_A_BAR_S, f"{label} (roughly {duration(seconds)})", total=seconds,
        bar_format="{l_bar}{bar}| [{elapsed}<{remaining}]",
    )  # fmt: skip
