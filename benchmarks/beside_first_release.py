"""The processor time of `evaluate` as a process, beside that of release d4cfd6d, in turns.

It needs the repository's history.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent
SHEETS = ("weights-jis-1kg-abba", "balance-bsmi-5100g")  # the second needs Student's t


def laid_out(source, folder):
    """A folder that has the package as it is once installed, so that both are found alike."""
    project = tomllib.loads((source / "pyproject.toml").read_text(encoding="utf-8"))
    for package, place in sorted(project["tool"]["setuptools"]["package-dir"].items()):
        shutil.copytree(source / place, folder.joinpath(*package.split(".")), dirs_exist_ok=True)
    return folder


def seconds(folder, sheet):
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, "-P", "-m", "counterpoise", "evaluate", sheet]
    environment["PYTHONPATH"] = str(folder)
    process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    assert status == 0
    return used.ru_utime + used.ru_stime


def main(scratch):
    (source := scratch / "source").mkdir()
    archive = subprocess.run(
        ["git", "archive", "d4cfd6d"], cwd=ROOT, check=True, capture_output=True
    )
    subprocess.run(["tar", "x", "-C", source], input=archive.stdout, check=True)
    then, now = laid_out(source, scratch / "then"), laid_out(ROOT, scratch / "now")
    for name in SHEETS:
        sheet = ROOT / "counterpoise" / "published" / f"{name}.toml"
        turns = [(seconds(now, sheet), seconds(then, sheet)) for _ in range(22)][1:]
        ours = statistics.median(new for new, _ in turns)
        ratio = statistics.median(new / old for new, old in turns)
        print(f"{name}: {ours:.2f} s, {ratio:.2f} times that of d4cfd6d")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
