"""Settings and readers that the tests of the commands share."""

import json
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"
SMALL = EXAMPLES / "small.toml"
QUICK = ["--set", "run.solvers=[trajectories, rate-equation]", "--set", "run.ntraj=200"]


def summary(path):
    return json.loads(Path(path).read_text())


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}
