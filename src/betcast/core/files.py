"""Write a file atomically."""

import os
import stat
import uuid
from contextlib import suppress
from pathlib import Path

from betcast.core.text import printable


def replace_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file at `path` with `content`, so that a crash leaves the old file or the new.

    The content is flushed to a temporary file in the same folder, which is then renamed. It gets
    the mode and the owner of the old file.
    """
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name[:50]}.{uuid.uuid4().hex[:8]}.tmp")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save {printable(path)}: its folder does not exist")
    if target.exists() and not target.is_file():
        raise OSError(f"cannot save {printable(path)}: it is a folder or a device; name a file")
    try:
        with draft.open("xb") as file:
            if target.exists():
                _copy_rights(target.stat(), draft)
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:  # it would name the temporary file, or no file at all
        if error.errno is not None:
            error.filename, error.filename2 = os.fspath(path), None
        raise
    finally:
        draft.unlink(missing_ok=True)
    _sync(target.parent)


def _copy_rights(old: os.stat_result, draft: Path) -> None:
    """Copy the group, the owner and the mode, as far as this user is allowed to set each."""
    for owner, group in [(-1, old.st_gid), (old.st_uid, -1)] if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(draft, owner, group)
    draft.chmod(stat.S_IMODE(old.st_mode))


def _sync(folder: Path) -> None:
    """Flush the folder, so that a power cut cannot undo the renaming. Some systems refuse."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
