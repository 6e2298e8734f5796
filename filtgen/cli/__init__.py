"""The command line: thin wrappers around the Python API."""

from __future__ import annotations

import atexit
import gc
import importlib
import io
import os
import signal
import sys
import threading
from collections.abc import Sequence

from filtgen.cli.arguments import parser
from filtgen.cli.terminal import complain
from filtgen.errors import FiltgenError

_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    # The matrices are small, and a parallel build has better uses for the other cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Start-up and the search make many small objects and hardly any cycles, so looking for those is wasted.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # which spares the collections on the way out
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that half-written drafts are removed
    module, function = arguments.handler
    try:
        code: int = getattr(importlib.import_module(f"filtgen.cli.{module}"), function)(arguments)
        sys.stdout.flush()
    except FiltgenError as error:
        complain(str(error))
        return error.exit_code
    except KeyboardInterrupt:
        complain("filtgen: interrupted")
        return _INTERRUPTED
    except OSError as error:
        # Standard output may be what failed, and Python would try it once more on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            complain(f"{error.filename or 'filtgen'}: {error.strerror or error}")
        return FiltgenError.exit_code
    return code
