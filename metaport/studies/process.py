"""A worker process that runs one task after another, and can be stopped at any moment.

A pool will not do: none may be started inside a Dask worker, and the usual ones cannot end one
task. This module imports little, since a Dask worker loads it only to pass tasks on.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any, NamedTuple

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "BLIS")}
_ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"  # Apple's Accelerate.
_READY = b"metaport worker\n"
# The parent decides what Ctrl-C means.
_START = """
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:], sys.argv[1:] = sys.argv[1:], []
from metaport.studies.process import serve
serve()
"""


class Job(NamedTuple):
    """`call` is a pickled function, which is given a switch for the clock of its `timeout`.

    A process keeps the modules that it has imported, so it serves only one state of the `code`.
    """

    call: bytes
    code: str
    timeout: float | None


class Ended(NamedTuple):
    """The process ended without an answer."""

    timed_out: bool
    status: int


class Worker:
    """Starts its process when one is needed. Another thread may `stop` or `kill` it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._code = ""
        self._timed_out = self._is_stopped = False
        self._lock = threading.Lock()

    def run(self, job: Job) -> bytes | Ended:
        """The pickled result."""
        self._timed_out = False
        if self._process and (job.code != self._code or self._process.poll() is not None):
            self.close()
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            process = self._process or self._start(job.code)
            assert process.stdin and process.stdout
            _send(process.stdin, job.call)
            answer = self._answer(process.stdout, job.timeout)
            if not self._timed_out:
                return answer
        return Ended(self._timed_out, self.close())

    def stop(self) -> None:
        """End the task at hand, and take no other."""
        with self._lock:
            self._is_stopped = True
        self.kill()

    def close(self) -> int:
        """End the process, and return its exit status."""
        self.kill()
        process, self._process = self._process, None
        if process is None:
            return 0
        with suppress(OSError), process:  # Closes its pipes.
            pass
        return process.wait()

    def _start(self, code: str) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._is_stopped:
                raise EOFError
            self._code = code
            self._process = process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(os.fspath, sys.path)],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | _ONE_THREAD,
            )  # fmt: skip
        # Python's own start-up files may print before it.
        if not any(line.endswith(_READY) for line in process.stdout or ()):
            raise EOFError
        return process

    def _answer(self, replies: IO[bytes], seconds_left: float | None) -> bytes:
        """Before it, the process says each time that its clock starts or stops."""
        timer, started = None, 0.0
        try:
            while isinstance(reply := pickle.load(replies), bool):
                if seconds_left is not None and reply:
                    timer, started = threading.Timer(seconds_left, self._time_out), time.monotonic()
                    timer.start()
                elif seconds_left is not None and timer:
                    timer.cancel()
                    seconds_left -= time.monotonic() - started
        finally:
            if timer:
                timer.cancel()
                timer.join()
        return bytes(reply)

    def _time_out(self) -> None:
        self._timed_out = True
        self.kill()

    def kill(self) -> None:
        """End the task at hand."""
        if (process := self._process) and process.poll() is None:
            _kill_descendants(process.pid)
            process.kill()


def _kill_descendants(pid: int) -> None:
    """Such as an outside solver. The worker itself must end even where psutil is missing."""
    with suppress(ImportError):
        import psutil

        with suppress(psutil.Error):
            for child in psutil.Process(pid).children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def serve() -> None:
    """The worker's side."""
    calls, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2, 1)  # What a plugin prints must not mix with the replies, or with JSON on stdout.
    sys.stdout = sys.stderr
    if hasattr(os, "register_at_fork"):  # A plugin's own pool would hold the pipe open for ever.
        os.register_at_fork(after_in_child=lambda: os.dup2(nothing, replies.fileno()))
    waiting: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(calls, waiting.put), daemon=True).start()
    replies.write(_READY)
    replies.flush()
    try:
        while True:
            call: Callable[..., Any] = pickle.loads(waiting.get())
            _send(replies, pickle.dumps(call(lambda is_running: _send(replies, is_running))))
    except BaseException:
        sys.excepthook(*sys.exc_info())
        os._exit(1)


def _listen(calls: IO[bytes], deliver: Callable[[bytes], None]) -> None:
    """The pipe closes when the parent ends, even if it was killed outright."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            deliver(pickle.load(calls))
    _kill_descendants(os.getpid())
    os._exit(1)


_of_thread = threading.local()


def run_for_dask(job: Job, topic: str, key: str) -> bytes | Ended:
    """In a process of its own, a plugin can neither kill Dask's worker nor disturb its threads."""
    import distributed

    host = distributed.get_worker()
    host.log_event(topic, key)
    if not hasattr(_of_thread, "worker"):
        _of_thread.worker = Worker()
    worker: Worker = _of_thread.worker
    task, is_done = host.state.tasks[host.get_current_task()], threading.Event()

    def end_if_unwanted() -> None:
        """Dask cannot stop a task whose client has left. It only marks it."""
        while not is_done.wait(0.5):
            if task.state == "cancelled":
                worker.kill()

    watcher = threading.Thread(target=end_if_unwanted, daemon=True)
    watcher.start()
    try:
        return worker.run(job)
    finally:
        is_done.set()
        watcher.join()
