"""Keeps a walk-forward from repeating one notice in every fold."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_log = logging.getLogger("metaport")
_shown: set[str] = set()  # Of the process, as each fold is fitted by a new clone.


@contextmanager
def each_kind_logged_once() -> Iterator[list[str]]:
    """Yields all the notices of this thread, repeats of earlier ones included."""
    notices: list[str] = []
    thread = threading.get_ident()

    def is_news(record: logging.LogRecord) -> bool:
        if record.levelno != logging.WARNING or threading.get_ident() != thread:
            return True
        notices.append(record.getMessage())
        kind = str(record.msg)  # Without its figures, which differ from fold to fold.
        is_first = kind not in _shown
        _shown.add(kind)
        return is_first

    _log.addFilter(is_news)
    try:
        yield notices
    finally:
        _log.removeFilter(is_news)
