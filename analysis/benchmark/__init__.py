"""Speed against peers, side by side: `python -m analysis.benchmark [NAME ...]`."""
