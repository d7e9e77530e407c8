"""Keeps work that is repeated from repeating its notices."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def each_said_once(*, is_silent: bool = False) -> Iterator[None]:
    """Notices of one form count as one, whatever their figures."""
    log, said = logging.getLogger("metaport"), set[object]()

    def is_new(record: logging.LogRecord) -> bool:
        was_said = is_silent or record.msg in said
        said.add(record.msg)
        return not was_said

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
