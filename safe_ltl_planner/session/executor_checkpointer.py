"""Keeps the executor's memory on disk, without ever making a tick wait for that."""

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from ..config import Mission
from ..errors import MessageError, StateFileError
from ..messages.executor_state import ExecutorMemory
from ..messages.lock import claim
from .executor import Executor


class MemoryCheckpointer:
    """It resumes from the file if there is one. Call `keep` often. `error` is why the last save failed, if it did."""

    def __init__(self, executor: Executor, mission: Mission | None, path: Path) -> None:
        self._executor = executor
        self._path = path
        self._mission = mission
        self._claim = claim(path)
        self._worker = ThreadPoolExecutor(1)
        self._job: Future[None] | None = None
        self.error: OSError | None = None
        try:
            if path.exists():
                executor.remember(ExecutorMemory.load(path, self._mission))
            else:
                executor.memory.save(path, self._mission)
        except MessageError as error:
            raise StateFileError(f"{path}: is damaged ({error}); it was left as it is") from None
        except OSError as error:
            raise StateFileError(f"{path}: cannot be written: {error.strerror}") from None
        self._saved = executor.memory

    def keep(self) -> None:
        memory = self._executor.memory
        if (memory != self._saved or self.error) and (self._job is None or self._job.done()):
            self._saved = memory
            self._job = self._worker.submit(self._save, memory)

    def _save(self, memory: ExecutorMemory) -> None:
        try:
            memory.save(self._path, self._mission)
        except OSError as error:
            self.error = error
        else:
            self.error = None

    def close(self) -> None:
        self._worker.shutdown()
        self._save(self._executor.memory)
        self._claim.close()
