"""A user's function as a method. Only its allocation is taken: a bound or a status that it claims is no proof."""

import copy
import inspect
import math
import os
import sysconfig
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from cran_opt.core.model import Model
from cran_opt.files.allocations.load import load_allocation
from cran_opt.messages import show, spelling
from cran_opt.methods.contract import Options, Outcome
from cran_opt.methods.result import Result
from cran_opt.system import interrupts
from cran_opt.system.shelter import sheltered

Function = Callable[..., Any]

GRACE_SECONDS = 1.0
"""A function that takes `time_limit` has this much longer to hand back its best point."""

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"
_LIBRARIES = ("<", _PACKAGE, *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")))


@dataclass(frozen=True)
class UserSolve:
    """Calls a function with the signature of a method. `fetch` gives the function, in whichever process this is."""

    fetch: Callable[[], Function]

    def __call__(self, instance: Model, options: Options) -> Outcome:
        function, own_copy = self.fetch(), copy.deepcopy(instance)
        if hasattr(own_copy, "replace"):
            own_copy = own_copy.replace()  # is read-only like the original
        limit, keywords = options.remaining(), {}
        if math.isfinite(limit) and _takes_time_limit(function):
            limit, keywords = limit + GRACE_SECONDS, {"time_limit": limit}
        try:
            with sheltered(), spelling(None), interrupts.after(limit):
                answer = function(own_copy, **keywords)
        except KeyboardInterrupt:
            raise KeyboardInterrupt from None  # the result of a solve inside the function is not the function's
        except interrupts.TimeUp as stop:
            return Outcome(message=f"the time limit stopped it at {_raised_at(stop) or _defined_at(function)}")
        except BaseException as failure:
            return Outcome(message=describe(failure, _defined_at(function)))
        late = time.perf_counter() - options.deadline
        return _outcome(instance, answer, function, late)


def describe(failure: BaseException, fallback: str) -> str:
    """An exception on one line, with the user's file and line, or else the place `fallback`."""
    words, place = str(failure), _raised_at(failure)
    if isinstance(failure, SyntaxError) and failure.filename and failure.lineno:
        words, place = failure.msg, f"{Path(failure.filename).name}, line {failure.lineno}"
    words = " ".join(words.split())[:500]
    return f"{type(failure).__name__} at {place or fallback}" + (f": {words}" if words else "")


def innermost(function: Function) -> Function:
    """The function under any decorators and `functools.partial`."""
    function = inspect.unwrap(function)
    return innermost(function.func) if isinstance(function, partial) else function


def is_relaxed(function: Function) -> bool:
    """Whether the function says that it solves the relaxed problem."""
    return getattr(function, "relaxed", getattr(innermost(function), "relaxed", False)) is True


def _outcome(instance: Model, answer: Any, function: Function, late: float) -> Outcome:
    place = _defined_at(function)
    if isinstance(answer, Result) and answer.allocation is None:
        return Outcome(message=f"the function at {place} found no allocation: {answer.message}")
    try:
        with spelling(None):
            answer = _typed(answer) if "user" in instance.answer_labels else answer
            allocation = load_allocation(answer, instance, relaxed=is_relaxed(function))
    except Exception as fault:  # the answer is any object at all, and reading it runs its code
        return Outcome(message=f"the function at {place} returned no usable allocation: {fault}")
    message = "returned an allocation" + (f" {late:.2g} s after the time limit" if late > 0 else "")
    return Outcome(message=message, allocation=allocation, history=answer.history if isinstance(answer, Result) else ())


def _typed(answer: Any) -> Any:
    """Rows as columns that keep their types. A function's user 1 is the second, where a log's is the one named 1."""
    if isinstance(answer, list) and answer and all(isinstance(row, dict) for row in answer):
        return {key: [row.get(key) for row in answer] for key in set().union(*answer)}
    if not hasattr(answer, "columns"):
        return answer
    levels = filter(None, getattr(getattr(answer, "index", None), "names", ()))
    return {key: answer.index.get_level_values(key) for key in levels} | {key: answer[key] for key in answer.columns}


def _takes_time_limit(function: Function) -> bool:
    try:
        return "time_limit" in inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False


def _raised_at(failure: BaseException) -> str | None:
    """The deepest line that is the user's own; for an installed method, the first line outside this package."""
    frames = [frame for frame in traceback.extract_tb(failure.__traceback__) if not frame.filename.startswith(_PACKAGE)]
    frames = [frame for frame in frames if not frame.filename.startswith(_LIBRARIES)][-1:] or frames[:1]
    return f"{Path(frames[0].filename).name}, line {frames[0].lineno}" if frames else None


def _defined_at(function: Function) -> str:
    inner = innermost(function)
    code = getattr(inner, "__code__", None) or getattr(type(inner).__call__, "__code__", None)
    return f"{Path(code.co_filename).name}, line {code.co_firstlineno}" if code else show(function)
