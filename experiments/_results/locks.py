"""A lock on an open file. The system drops it with the process, so a killed run leaves none behind."""

import errno
import io
import sys


def try_lock(file: io.FileIO) -> bool:
    """Lock the file until it is closed. Return False if somebody else holds the lock.

    A file system without locks raises ``OSError``.
    """
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(1 << 30)  # past the data: Windows would keep readers from locked bytes
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            return False
        raise
    return True
