"""One server of each kind for all the tests of a process, started when the first one needs it."""

import atexit
import os
from contextlib import ExitStack
from functools import cache

import pytest
import servers
from platforms import require

_running = ExitStack()
atexit.register(_running.close)


@cache
def socket_of(name):
    if os.name == "nt":
        pytest.skip("the servers listen on Unix sockets")
    find, start = servers.KINDS[name]
    return _running.enter_context(start(require(find(), name)))
