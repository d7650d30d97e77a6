"""Installs the package as a stranger would, and runs it outside the checkout.

check_install.py            from a wheel, borrowing the dependencies of this environment
check_install.py --git      from a git URL, into an empty environment
check_install.py --oldest   from a wheel, with the lowest versions that pyproject.toml allows, and every model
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
# Compiling these models takes a minute, so they are left to the check of the oldest dependencies.
OTHER_MODELS = """
import numpy as np, qutip
import bec_jumps as bj
gas = bj.Gas(atoms=600, species="Sr84", trap_hz=60, temperature_nk=18, scattering_length_nm=20)
cut, times = bj.Ramp([0, 0.5], depth_nk=[90, 70]), np.linspace(0, 1, 5)
growth = bj.solve_kinetics(gas, times, ramp=cut, hartree_fock=False)
chain = bj.solve_rate_equation(bj.kinetic_rates(gas, times, ramp=cut, hartree_fock=False), times)
assert abs(chain.n0_mean[-1] / growth.n0_mean[-1] - 1) < 0.01
whole = bj.run_collisions(gas, times, ramp=cut, ntraj=12, seed=1, keep_trajectories=True)
when = 1 + np.arange(12) % 4
shots = bj.read_shots({"time_s": times[when], "n0": whole.trajectories.values[np.arange(12), when]})
found = bj.fit(gas.replace(atoms=660), shots, vary="atoms", ramp=cut, cloud="kinetic", hartree_fock=False, n_jobs=1)
assert abs(found.gas.atoms / 600 - 1) < 0.05, found
bj.plot_formation(growth).savefig("growth.png")

beams = {axis: bj.Beam(power_w=2, waist_um=60, wavelength_nm=1064, direction=way) for axis, way in zip("xy", np.eye(3))}
held = bj.Gas(atoms=2e6, species="Rb87", trap=bj.OpticalTrap(beams), temperature_nk=9000, scattering_length_nm=5.3)
assert 9e4 < bj.trap_properties(held).depth_nk[0] < 1.1e5
bj.write_ramp(cut, "ramp.csv")
assert bj.read_ramp("ramp.csv") == cut

kick = qutip.QobjEvo([qutip.sigmax(), np.array([0, 1e5, 0])], tlist=[0, 0.33333, 0.33334], order=0)
turned = bj.solve_lindblad(bj.JumpRates(feed=[0, 0]), [0, 1], hamiltonian=kick, e_ops=qutip.num(2))
assert abs(turned.expect[0, -1] - np.sin(1) ** 2) < 1e-8
stiff = bj.solve_lindblad(bj.JumpRates(feed=[1e8, 0]), [0, 1], c_ops=[1e4 * qutip.destroy(2)])
assert abs(stiff.n0_mean[-1] - 0.5) < 1e-8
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
        (work / "script.py").write_text(UNGUARDED_SCRIPT + (OTHER_MODELS if mode == "--oldest" else ""))
        run(scripts / "python", "script.py", **options)
    print("The installed package works.")


if __name__ == "__main__":
    main(*sys.argv[1:])
