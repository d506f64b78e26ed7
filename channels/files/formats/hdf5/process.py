"""Reading HDF5 files in a process of their own.

A few changed bytes can make the HDF5 library crash or loop for ever. Here that ends only the
reading process, and not the user's notebook or sweep. Pickle carries our own request and
answer between the two processes; nothing in the file is unpickled.
"""

import faulthandler
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from channels.files.formats.variables import Damaged, Request, Variable, cause_of

PATIENCE_SECONDS, SLOWEST_BYTES_PER_SECOND = 30.0, 1e5
"""A read that takes longer than these allow is taken to be stuck."""
READY, KILLED = b"\x06", -9


class Hdf5Process:
    """A reading process, which starts on the first request and lasts until it is closed."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None

    def read(self, path: Path, kind: str, request: Request) -> tuple[str, dict[str, Variable]]:
        """Return what `read_hdf5` returns."""
        child = self._child or self._start()
        assert child.stdin and child.stdout
        seconds = PATIENCE_SECONDS + path.stat().st_size / SLOWEST_BYTES_PER_SECOND
        try:
            pickle.dump((path.absolute(), kind, request, seconds), child.stdin)
            child.stdin.flush()
            answer = pickle.load(child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            if child.wait() == KILLED:
                raise MemoryError from None
            raise Damaged("the HDF5 library crashed or got stuck on it") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        """End the process, if there is one."""
        if self._child is not None:
            with suppress(OSError), self._child:
                self._child.kill()
            self._child = None

    def _start(self) -> "subprocess.Popen[bytes]":
        places = os.pathsep.join(str(Path(place).absolute()) for place in sys.path)
        self._child = child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": places, "OPENBLAS_NUM_THREADS": "1"},
        )
        assert child.stdout
        # A site's start-up scripts may print before the process is ours.
        while (byte := child.stdout.read(1)) != READY:
            if not byte:
                raise ImportError(f"HDF5 files need h5py, and {sys.executable} cannot load it.")
        return child


def _serve() -> None:
    from channels.files.formats.hdf5.flavours import read_hdf5

    requests, answers = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout.flush()
    answers.write(READY)
    answers.flush()
    while True:
        path, kind, request, seconds = pickle.load(requests)
        faulthandler.dump_traceback_later(seconds, exit=True)
        answer: object
        try:
            with np.errstate(all="ignore"):
                answer = read_hdf5(path, kind, request)
        except MemoryError:
            answer = MemoryError()
        except Exception as error:
            answer = Damaged(cause_of(error))
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()
        del answer


if __name__ == "__main__":
    with suppress(EOFError):
        _serve()
