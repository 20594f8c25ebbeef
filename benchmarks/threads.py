"""Whether queries wait for one another, or for Python."""

import threading
from functools import partial

import peers
from tables import Table, dumps
from timing import print_table, race


def threads(table: Table, rounds: int) -> None:
    connections = [peers.sqlite(), peers.sqlite()]
    for db in connections:
        with db:
            db.execute("CREATE TABLE t (doc)")
            db.executemany("INSERT INTO t VALUES (?)", zip(table.rows * 10))
    rows = []
    for function in "json_patch", "json_merge_patch":
        query = f"SELECT count({function}(doc, '{dumps(table.patch)}')) FROM t"
        counts = {n: partial(_on_threads, connections[:n], query) for n in (1, 2)}
        times = race(counts, rounds)
        rows.append([function, times[2] / times[1]])
    print_table([f"{table.name}, on a connection each", "Two threads' time / one's"], rows)

    query = "SELECT count({}(doc, ?)) FROM t WHERE rowid <= 1000"
    contenders = {
        function: partial(connections[0].execute, query.format(function), [dumps(table.patch)])
        for function in ("json_merge_patch", "json_patch")
    }
    ours, peer = _beside_a_busy_thread(partial(race, contenders, rounds)).values()
    print_table(["1,000 rows", "Time / json_patch's"], [["Beside a busy thread", ours / peer]])


def _on_threads(connections, query: str) -> None:
    workers = [threading.Thread(target=db.execute, args=[query]) for db in connections]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()


def _beside_a_busy_thread(work):
    done = threading.Event()

    def spin():
        while not done.is_set():
            pass

    (busy := threading.Thread(target=spin)).start()
    try:
        return work()
    finally:
        done.set()
        busy.join()
