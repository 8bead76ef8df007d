"""The child process that builds and solves Pyomo models. `pyomo_process` starts it and talks to it in pickles.

A job is (form, instance, options, seconds); with no instance it only tries the solver. Each answer is a pair:
("progress", Outcome) any number of times, then ("done", Outcome), ("refused", why) for bad input, or ("failed", why).
"""

import os
import pickle
import queue
import shutil
import signal
import sys
import threading
import time
from dataclasses import replace
from typing import Any, BinaryIO

from cran_opt.messages.errors import InputError
from cran_opt.methods.contract import Outcome


def main(folder: str) -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints goes to the log
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(os.fdopen(os.dup(0), "rb"), jobs, folder), daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    from cran_opt.algorithms.generic.pyomo_named import find_engine
    from cran_opt.algorithms.generic.pyomo_search import search

    def answer(kind: str, content: object) -> None:
        pickle.dump((kind, content), answers)
        answers.flush()

    while True:
        form, instance, options = jobs.get()
        try:
            find_engine(options.solver, form == "table")
            if instance is None:
                answer("done", Outcome(message="ready"))
            else:
                answer("done", search(instance, options, form, lambda outcome: answer("progress", outcome)))
        except InputError as error:
            answer("refused", str(error))
        except Exception as failure:
            words = " ".join(str(failure).split())
            answer("failed", f"{type(failure).__name__}: {words}")


def _listen(stream: BinaryIO, jobs: "queue.SimpleQueue[Any]", folder: str) -> None:
    """Pass jobs on. When the parent is gone, however it went, end this process and any solver that it started."""
    try:
        while True:
            form, instance, options, seconds = pickle.load(stream)
            jobs.put((form, instance, replace(options, deadline=time.perf_counter() + seconds)))
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        if sys.platform != "win32" and os.getpgrp() == os.getpid():
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(1)


if __name__ == "__main__":
    main(sys.argv[1])
