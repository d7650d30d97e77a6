"""The paper's figures and ours: `python -m analysis.paper [NAME ...]`."""
