"""Runs the command hundreds of times without starting Python each time.

Starting Python and importing the package takes ten times as long as most commands do. So one server
does that once, and forks for each command. The child is still a process of its own: it runs the
package's `__main__`, and ends as any Python program does.
"""

import atexit
import gc
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from multiprocessing.connection import Connection, Pipe


class CommandServer:
    def __init__(self):
        # The server and its children inherit these three files as their standard streams.
        self.streams = [tempfile.TemporaryFile(buffering=0) for _ in range(3)]  # noqa: SIM115
        self.connection, its_end = Pipe()
        with its_end:
            self.process = subprocess.Popen(
                [sys.executable, __file__, str(its_end.fileno())],
                pass_fds=[its_end.fileno()],
                **dict(zip(("stdin", "stdout", "stderr"), self.streams, strict=True)),
            )
        atexit.register(self.close)

    def run(self, arguments, stdin):
        """Return the status, the output and the errors."""
        for stream, content in zip(self.streams, (stdin, b"", b""), strict=True):
            stream.truncate(0)
            stream.seek(0)
            stream.write(content)
            stream.seek(0)
        self.connection.send((arguments, os.getcwd(), dict(os.environ)))
        status = self.connection.recv()
        for stream in self.streams:
            stream.seek(0)
        return status, self.streams[1].read(), self.streams[2].read()

    def close(self):
        self.connection.close()
        self.process.wait()


def serve(connection):
    """Fork for each request. This function returns only in a child, with that child's request."""
    import sqlite_mergepatch.cli.migrate.command
    import sqlite_mergepatch.cli.shell.command  # noqa: F401

    gc.freeze()  # Otherwise each child's garbage collector would walk all that we imported.
    while True:
        try:
            request = connection.recv()
        except EOFError:
            sys.exit()
        if (child := os.fork()) == 0:
            connection.close()
            return request
        connection.send(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))


if __name__ == "__main__":
    sys.argv[1:], folder, environment = serve(Connection(int(sys.argv[1])))
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    signal.alarm(60)  # A command that hangs fails its own test, and not the whole run.
    runpy.run_module("sqlite_mergepatch", run_name="__main__", alter_sys=True)
