"""HDF5, and so netCDF-4, locks every file that it opens. Its own errors do not say what to do when that fails.

A writer's lock keeps all readers out. Readers do not hinder each other.
"""

import errno
from pathlib import Path

from retrieval.errors import InputError

# What `flock` answers on a file system that has no locks. 524 is Linux's ENOTSUPP, which Python does not name.
NO_LOCKS = frozenset({errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, 524})


def require_unlocked(path: Path) -> None:
    """Refuse an HDF5 file that HDF5 would fail to lock. Any other file passes."""
    if not _is_hdf5(path):
        return
    import h5py

    # Only HDF5 can tell: the writer may be this very process, or the user may have turned locking off.
    try:
        h5py.File(path, "r").close()
    except OSError as error:
        explain_lock_failure(error, path)


def explain_lock_failure(error: OSError, path: Path) -> None:
    """Raise an error that names the remedy, if this one from HDF5 is about its lock."""
    if error.errno == errno.EAGAIN:
        raise InputError(
            f"{path} is open for writing in another program, such as a notebook. "
            "Close it there, or wait until it is written, and try again."
        ) from None
    if error.errno in NO_LOCKS:
        raise InputError(
            f"{path} is on a file system without locks (flock), which HDF5 asks for. "
            "Set HDF5_USE_FILE_LOCKING=FALSE in the environment, or use a local disk."
        ) from None


def _is_hdf5(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) == b"\x89HDF"
    except OSError:  # a new output, or a fault that the file's reader will report
        return False
