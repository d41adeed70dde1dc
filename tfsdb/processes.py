"""Spreading work over forked processes, for work that holds the GIL too long for threads.

A worker is a copy of the caller, so the function and all that it has prepared need no pickling.
It gets a few items at a time, and sends back the function's results in small packets.
"""

from __future__ import annotations

import io
import pickle
import signal
import sys
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from time import monotonic
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from tfsdb.errors import Error, collecting, warn
from tfsdb.threads import all_processors

if TYPE_CHECKING:
    from multiprocessing.connection import Connection
    from multiprocessing.process import BaseProcess

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_BATCH_ITEMS = 64
_BATCH_SECONDS = 0.03
"""Items go in batches that take about so long, as each message costs up to a millisecond."""
_PACKET_RESULTS = 64
_WAITING_BYTES = 64 << 20
"""With so much waiting for its turn, the workers that are ahead are held up."""
_MORE, _LAST = b"+", b"."


def spread(
    jobs: int,
    function: Callable[[_Item], Iterable[_Result]],
    items: Iterable[_Item],
    shared: Sequence[object] = (),
) -> Generator[_Result, None, None]:
    """All that a function gives for each item, in order, from at most `jobs` processes.

    Notices and errors come in their turn. A result may refer to the `shared` objects, which are
    not copied. The caller does the first item itself, so that its caches are warm in each worker.
    """
    remaining, jobs = iter(items), min(jobs, all_processors())
    for item in islice(remaining, 1 if jobs > 1 and sys.platform != "win32" else None):
        yield from function(item)
    for second in islice(remaining, 1):
        workers = _Workers(function, shared)
        try:
            has_workers = workers.start(jobs)
            rest = chain([second], remaining)
            yield from (
                workers.run(rest) if has_workers else chain.from_iterable(map(function, rest))
            )
        finally:
            workers.stop()


class _Said(NamedTuple):
    """A notice among the results."""

    text: str


class _Workers:
    """Some processes, and the packets from them that wait for their turn."""

    def __init__(self, function: Callable[[Any], Iterable[Any]], shared: Sequence[object]) -> None:
        self._function, self._shared = function, shared
        self._processes: dict[Connection, BaseProcess] = {}

    def start(self, jobs: int) -> bool:
        """Start as many as the system allows, and say whether there is one."""
        import multiprocessing

        context = multiprocessing.get_context("fork")
        with suppress(OSError):
            for _ in range(0 if context.current_process().daemon else jobs):
                ours, theirs = context.Pipe()
                with theirs:
                    process = context.Process(target=self._work, args=(theirs, ours), daemon=True)
                    process.start()
                self._processes[ours] = process
        return bool(self._processes)

    def stop(self) -> None:
        for pipe, process in self._processes.items():
            process.kill()
            process.join()
            pipe.close()

    def run(self, items: Iterator[Any]) -> Iterator[Any]:
        from multiprocessing.connection import wait

        idle, busy = list(self._processes), dict["Connection", int]()
        packets: dict[int, deque[bytes]] = defaultdict(deque)
        given = turn = waiting = 0
        has_more, failure, size, sent = True, None, 1, dict["Connection", float]()
        while has_more or turn < given:
            while has_more and idle and waiting < _WAITING_BYTES:
                batch: list[Any] = []
                try:
                    batch.extend(islice(items, size))
                except Exception as error:
                    failure = error
                has_more = failure is None and len(batch) == size
                if batch:
                    busy[pipe := idle.pop()], given = given, given + 1
                    sent[pipe] = monotonic()
                    with suppress(OSError):  # a worker's death shows when it is read
                        pipe.send(batch)
            if packets[turn]:
                packet = packets[turn].popleft()
                waiting -= len(packet)
                if packet[:1] == _LAST:
                    del packets[turn]
                    turn += 1
                yield from self._unpack(packet)
            heard = [pipe for pipe, n in busy.items() if n == turn or waiting < _WAITING_BYTES]
            ready = wait(heard, 0 if packets[turn] else None) if heard else []
            for pipe in [each for each in heard if each in ready]:
                packets[busy[pipe]].append(packet := self._receive(pipe))
                waiting += len(packet)
                if packet[:1] == _LAST:
                    del busy[pipe]
                    idle.append(pipe)
                    is_quick = monotonic() - sent[pipe] < _BATCH_SECONDS
                    size = min(size + 1, _BATCH_ITEMS) if is_quick else max(size // 2, 1)
        if failure is not None:
            raise failure

    def _receive(self, pipe: Connection) -> bytes:
        try:
            return pipe.recv_bytes()
        except (EOFError, OSError):
            cause = "a worker process died, perhaps for want of memory; try with fewer jobs"
            return self._pack(_LAST, [], Error(cause))

    def _pack(self, mark: bytes, results: list[Any], error: object) -> bytes:
        packet = io.BytesIO()
        packet.write(mark)
        _Pickler(packet, self._shared).dump((results, error))
        return packet.getvalue()

    def _unpack(self, packet: bytes) -> Iterator[Any]:
        results, error = _Unpickler(io.BytesIO(packet[1:]), self._shared).load()
        for result in results:
            if isinstance(result, _Said):
                warn(result.text)
            else:
                yield result
        if error is not None:
            raise error

    def _work(self, pipe: Connection, other_end: Connection) -> None:
        """A worker's life. Ctrl-C is the caller's to handle, and the caller's end is its own."""
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        for inherited in (other_end, *self._processes):
            inherited.close()
        with suppress(EOFError, OSError), collecting() as notices:
            while True:
                batch, results, failure = pipe.recv(), list[Any](), None
                try:
                    for result in chain.from_iterable(map(self._function, batch)):
                        results += [*map(_Said, notices), result]
                        notices.clear()
                        if len(results) >= _PACKET_RESULTS:
                            pipe.send_bytes(self._pack(_MORE, results, None))
                            results.clear()
                except Exception as error:
                    failure = error
                pipe.send_bytes(self._pack(_LAST, [*results, *map(_Said, notices)], failure))
                notices.clear()


class _Pickler(pickle.Pickler):
    """Writes a shared object as its number."""

    def __init__(self, file: io.BytesIO, shared: Sequence[object]) -> None:
        super().__init__(file)
        self._numbers = {id(each): number for number, each in enumerate(shared)}

    def persistent_id(self, value: object) -> int | None:
        return self._numbers.get(id(value))


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, shared: Sequence[object]) -> None:
        super().__init__(file)
        self._shared = shared

    def persistent_load(self, number: Any) -> object:
        return self._shared[number]
