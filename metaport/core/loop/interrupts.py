"""Ctrl-C ends a search or a wait, even where a library's bare `except` swallows it."""

import signal
import threading
from collections.abc import Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from types import FrameType
from typing import TypeVar

Result = TypeVar("Result")
_LONGEST_WAIT = 0.25  # Seconds. On Windows, Ctrl-C is heard only once a wait has ended.


def first_finished(futures: Collection[Future[Result]]) -> set[Future[Result]]:
    while not (finished := wait(futures, _LONGEST_WAIT, FIRST_COMPLETED).done):
        pass
    return finished


@contextmanager
def hearing_interrupts() -> Iterator[list[BaseException]]:
    """Lists what the handler of SIGINT raises meanwhile, and raises it again at the end."""
    heard: list[BaseException] = []
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield heard
        return

    def note(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except BaseException as interrupt:
            heard.append(interrupt)
            raise

    signal.signal(signal.SIGINT, note)
    try:
        yield heard
    finally:
        signal.signal(signal.SIGINT, handler)
        if heard:  # Also in place of an error that the library made of it.
            raise heard[0] from None
