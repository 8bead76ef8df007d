"""Options as the user types them: keywords in Python and in files, and flags on the command line."""

import inspect
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast, get_args

from cran_opt.messages.errors import InputError, unknown

_Callable = TypeVar("_Callable", bound=Callable[..., Any])
_flags: ContextVar[Mapping[str, str] | None] = ContextVar("flags that differ from their keyword", default=None)
_renamed: ContextVar[Mapping[str, str] | None] = ContextVar("keywords that go by another name", default=None)
_Given = ParamSpec("_Given")
_Value = TypeVar("_Value")

typed_command: ContextVar[Sequence[str]] = ContextVar("the words of the command line", default=())


class KeywordError(InputError, TypeError):
    """A keyword that a function does not take, or that a call lacks."""


@contextmanager
def holding(variable: ContextVar[_Value], value: _Value) -> Iterator[None]:
    """A block in which `variable` has this value."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def spelling(flags: Mapping[str, str] | None) -> AbstractContextManager[None]:
    """Have `option` name flags, of which `flags` lists those unlike their keyword; or, with None, keywords."""
    return holding(_flags, flags)


def renamed(**keywords: str) -> AbstractContextManager[None]:
    """Have `option` name other keywords, as where the reader of logs is given `decoder_names` for its `names`."""
    return holding(_renamed, keywords)


def option(keyword: str, value: object = None) -> str:
    """An option for a message, such as units='db' or --units db. True makes it a switch."""
    keyword, flags = (_renamed.get() or {}).get(keyword, keyword), _flags.get()
    if flags is None:
        return f"{keyword}={'...' if value is None else repr(value)}"
    flag = flags.get(keyword, "--" + keyword.replace("_", "-"))
    if isinstance(value, dict):
        value = ",".join(f"{role}={name}" for role, name in value.items())
    return flag if value is None or value is True else f"{flag} {value}"


def retry(options: Mapping[str, Any]) -> str:
    """The advice to add these `options`. On the command line it is the whole command, ready to paste."""
    if _flags.get() is None:
        return "try again with " + ", ".join(option(key, value) for key, value in options.items())
    words = list(typed_command.get())
    for key, value in options.items():
        for item in value if isinstance(value, list) else [value]:
            words += option(key, item).split(" ", 1)
    return f"try: {shlex.join(words)}"


def keywords_of(model: Callable[_Given, object]) -> Callable[[Callable[..., _Value]], Callable[_Given, _Value]]:
    """Give a function with `**keywords` the parameters of `model`, for editors, for `help` and for slips."""
    return lambda target: _with_parameters(target, inspect.signature(model).parameters.values())


@dataclass(frozen=True)
class Field:
    """What a key of a TypedDict has beside its type, as in `max_bits: Annotated[int, Field(16, whole)]`.

    Args:
        default: Its value where none is given. Without one it is required.
        check: From its name and a value, gives the value to store, or raises InputError.
        per: What it has a value for each of, such as "prb" or "user"; or None for a single setting.
    """

    default: Any = inspect.Parameter.empty
    check: Callable[[str, Any], Any] = lambda _, value: value
    per: str | None = None

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty


def fields_of(declared: type) -> dict[str, Field]:
    """The `Field` of each key of a TypedDict."""
    return {name: get_args(hint)[1] for name, hint in declared.__annotations__.items()}


def takes(declared: type, default: object = inspect.Parameter.empty) -> Callable[[_Callable], _Callable]:
    """Give a function with `**keywords: Unpack[declared]` a real parameter for each key, for `help` and for slips.

    Each shows `default`, or without it its field's own. The function still gets only the keywords that are given.
    """
    added = []
    for name, hint in declared.__annotations__.items():
        kind, field = get_args(hint)
        shown = field.default if default is inspect.Parameter.empty else default
        annotation = getattr(kind, "__forward_arg__", kind)
        added.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=shown, annotation=annotation))
    return lambda target: _with_parameters(target, added)


def _with_parameters(target: _Callable, added: Iterable[inspect.Parameter]) -> _Callable:
    """`target` with these parameters in place of its `**keywords`."""
    signature = inspect.signature(target)
    own = [item for item in signature.parameters.values() if item.kind is not item.VAR_KEYWORD]
    vars(target)["__signature__"] = signature.replace(parameters=[*own, *(item for item in added if item not in own)])
    return checks_keywords(target)


def checks_keywords(target: _Callable) -> _Callable:
    """Have a function or class answer a mistyped keyword with the right one, and name any that it lacks."""
    if isinstance(target, type):
        target.__init__ = checks_keywords(target.__init__)  # type: ignore[misc]
        return cast(_Callable, target)
    known = {name: item for name, item in inspect.signature(target).parameters.items() if name != "self"}
    needed = [name for name, item in known.items() if item.kind is item.KEYWORD_ONLY and item.default is item.empty]

    @wraps(target)
    def call(*arguments: Any, **keywords: Any) -> Any:
        for name in keywords:
            if name not in known:
                raise KeywordError(str(unknown("keyword", name, known)))
        require_given(needed, keywords)
        return target(*arguments, **keywords)

    return cast(_Callable, call)


def require_given(needed: Iterable[str], given: Mapping[str, object]) -> None:
    if absent := [name for name in needed if name not in given]:
        verb = "are" if absent[1:] else "is"
        raise KeywordError(f"{' and '.join(absent)} {verb} missing: give {' and '.join(map(option, absent))}")
