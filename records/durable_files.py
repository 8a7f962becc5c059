"""Writing a file so that it is whole after a power cut."""

import contextlib
import os
from pathlib import Path


def sync_folder(folder: Path) -> None:
    """Write a folder to the disk. Only then is a file's new name there."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def give_to_folders_owner(path: Path) -> None:
    """Leave a file that root has made to whoever works in its folder."""
    if os.geteuid() == 0:
        owner = path.parent.stat()
        with contextlib.suppress(PermissionError):  # as on a share that distrusts root
            os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def replace_file(path: Path, content: bytes, mode: int = 0o666, *, is_shared: bool = False) -> None:
    """Write a file that is whole after a power cut: either as it was, or as it is to be.

    One that `is_shared` must stay usable by the folder's owner, even if root writes it.
    """
    partial = path.with_suffix(".partial")
    partial.unlink(missing_ok=True)
    with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if is_shared:
        give_to_folders_owner(partial)
    partial.rename(path)
    sync_folder(path.parent)
