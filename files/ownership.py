"""Keeps a folder usable by the account that owns it, when root has run a command there."""

import os
from contextlib import suppress
from pathlib import Path


def give_to_folders_owner(folder: Path, *names: str) -> None:
    """Give it what root has made among these files of the folder or, with none named, anywhere in it."""
    if os.geteuid() or not folder.is_dir() or not (owner := folder.stat()).st_uid:
        return
    # By descriptor, so that the owner cannot lead root elsewhere with a link.
    for _, folders, files, descriptor in os.fwalk(folder.resolve()):
        for name in names or (*folders, *files):
            with suppress(FileNotFoundError):
                found = os.stat(name, dir_fd=descriptor, follow_symlinks=False)
                if not found.st_uid and (name in folders or found.st_nlink == 1):
                    os.chown(name, owner.st_uid, owner.st_gid, dir_fd=descriptor, follow_symlinks=False)
        if names:
            return
