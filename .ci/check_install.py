"""Installs the package as a stranger would, and runs it outside the checkout.

check_install.py            from a wheel, borrowing the dependencies of this environment
check_install.py --git      from a git URL, into an empty environment
check_install.py --oldest   from a wheel, with the lowest versions that pyproject.toml allows
"""

import json
import os
import stat
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
import venv
import zipfile
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]
UNGUARDED_SCRIPT = """
import bec_jumps as bj
assert "site-packages" in bj.__file__, bj.__file__
gas = bj.Gas(atoms=30, species="Rb87", trap_hz=42, temperature_nk=2, scattering_length_nm=5.7, gamma_per_s=34)
assert bj.run_trajectories(bj.collision_rates(gas), [0, 1], ntraj=500, n_jobs=2).ntraj == 500
assert (bj.sweep(gas, {"atoms": [20, 30]}, n_jobs=2).status == "done").all()
"""


def run(*command: object, **options: object) -> str:
    return subprocess.check_output([str(word) for word in command], text=True, encoding="utf-8", **options)


def install(root: Path, mode: str) -> Path:
    """A new environment with the package in it, and that environment's folder of scripts."""
    environment = root / "environment"
    venv.create(environment)
    paths = sysconfig.get_paths("venv", {"base": environment, "platbase": environment})
    scripts = Path(paths["scripts"])
    pip = [sys.executable, "-m", "pip", "--quiet", "--python", environment, "install"]
    if mode == "--git":
        run(*pip, f"git+{PROJECT.as_uri()}")
        return scripts
    run(sys.executable, "-m", "pip", "--quiet", "wheel", "--no-deps", "--wheel-dir", root, PROJECT)
    (wheel,) = root.glob("*.whl")
    assert {"bec_jumps/py.typed", "bec_jumps/__init__.pyi"} <= set(zipfile.ZipFile(wheel).namelist())
    if mode == "--oldest":
        bounds = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
        run(*pip, wheel, *(bound.replace(">=", "==") for bound in bounds))
    else:
        run(*pip, "--no-deps", wheel)
        Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return scripts


def main(mode: str = "") -> None:
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder, "mes expériences")
        work = root / "work"
        work.mkdir(parents=True)
        scripts = install(root, mode)
        # Permissions do not bind the administrator, so files stand where cache folders would be made.
        (root / "home").write_text("")
        for package in next(root.glob("environment/**/site-packages/bec_jumps")).rglob("__init__.py"):
            if (cache := package.with_name("__pycache__")).exists():
                cache.rename(cache.with_name("unused"))
            cache.write_text("")
            cache.chmod(stat.S_IREAD)
        ignored = ("DISPLAY", "XDG_", "BEC_JUMPS", "NUMBA_", "MPL", "PYTHONPATH")
        variables = {name: value for name, value in os.environ.items() if not name.startswith(ignored)}
        options = {"cwd": work, "env": variables | {"HOME": str(root / "home"), "PYTHONIOENCODING": "utf-8"}}

        print(run(scripts / "python", "-m", "bec_jumps", "--version", **options), end="")
        run(scripts / "bec-jumps", "run", PROJECT / "examples" / "small.toml", "--out", "résultats 1", **options)
        assert json.loads((work / "résultats 1" / "summary.json").read_text())["agrees"]
        (work / "script.py").write_text(UNGUARDED_SCRIPT)
        run(scripts / "python", "script.py", **options)
    print("The installed package works.")


if __name__ == "__main__":
    main(*sys.argv[1:])
