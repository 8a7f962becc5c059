"""The installed program, as accounts other than root can run it."""

import os
import shutil
import stat
import sys
import sysconfig
from pathlib import Path

from helpers.sheets import ROOT

FOLDERS = (
    "console daemon drivers language metrology office procedures records reports simulators web"
)


def _is_open_to_all(path):
    return all(each.stat().st_mode & stat.S_IXOTH for each in path.resolve().parents)


def public_python():
    """None, if this machine has none of this version outside root's home."""
    system = Path("/usr/bin") / f"python{sysconfig.get_python_version()}"
    candidates = (Path(sys.executable), system)
    return next((p.resolve() for p in candidates if p.exists() and _is_open_to_all(p)), None)


def public_environment(folder):
    """With a copy of the package in that folder, and of its libraries if they are out of reach."""
    shutil.copytree(ROOT / "counterpoise", folder / "counterpoise")
    for name in FOLDERS.split():
        shutil.copytree(ROOT / name, folder / "counterpoise" / name)
    libraries = Path(sysconfig.get_path("purelib"))
    if not _is_open_to_all(libraries / "counterpoise"):
        libraries = shutil.copytree(libraries, folder / "libraries")
    return {"PATH": os.environ["PATH"], "PYTHONPATH": f"{folder}:{libraries}", "LANG": "C.UTF-8"}
