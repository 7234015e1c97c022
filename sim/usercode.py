"""A user's rule, policy, allocation or process, from a file or from Python."""

import copy
import hashlib
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from sim.errors import InputError, suggest
from sim.schema import KeyProblem, refuse_unknown

IN_PYTHON = "<python>:"
# The packages that call a user's code. An error message never points to their lines.
_CALLERS = ("sim", "agents", "experiments", "simpy", "copy")
_Answer = TypeVar("_Answer")
_NAMES_ONLY = ContextVar("names_only", default=False)


@contextmanager
def names_only() -> Iterator[None]:
    """Within this context, code that a scenario names is not loaded, and can never be run."""
    token = _NAMES_ONLY.set(True)
    try:
        yield
    finally:
        _NAMES_ONLY.reset(token)


def _not_loaded(shown: Any, **parameters: Any) -> NoReturn:
    raise InputError("This scenario was read without its code. Load it again to run it.")


@lru_cache(maxsize=64)
def _compiled(source: bytes, file: str) -> types.CodeType:
    return compile(source, file, "exec", dont_inherit=True)


class UserCode:
    """A user's function, class or callable object, given directly or named as "file.py:name".

    The text of a named file is kept, so that a worker needs no copy of the file, and an edit during
    a run does not change the run. The text is executed again for each replication, so that the
    file's globals carry nothing from one replication to the next.
    """

    def __init__(self, given: str | Callable[..., Any]) -> None:
        self.path: Path | None = None
        self.source = b""
        self._target = None if isinstance(given, str) else given
        if not isinstance(given, str):
            self.name: str = getattr(given, "__name__", type(given).__name__)
            return
        if _NAMES_ONLY.get():
            self.name, self._target = given.rpartition(":")[2], _not_loaded
            return
        if given.startswith(IN_PYTHON):
            raise InputError(
                f"'{given.removeprefix(IN_PYTHON)}' was passed from Python and has no file. "
                'Save it in one, and name it as "file.py:name".'
            )
        file, _, self.name = given.rpartition(":")
        self.path = Path(file)
        try:
            self.source = self.path.read_bytes()
        except OSError as error:
            raise InputError(f"Cannot read {file}: {error.strerror}. Check the path.") from None
        self._target = self._load()

    @staticmethod
    def names_file(text: str) -> bool:
        """Return whether text refers to a user's code, as "file.py:name" does."""
        return text.rpartition(":")[0].endswith(".py") or text.startswith(IN_PYTHON)

    def __str__(self) -> str:
        return f"{self.path}:{self.name}" if self.path else IN_PYTHON + self.name

    __repr__ = __str__

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_target": None if self.path else self._target}

    @property
    def sha256(self) -> str:
        """The hash of the file's text, which tells whether the code has changed."""
        return hashlib.sha256(self.source).hexdigest()

    @property
    def target(self) -> Callable[..., Any]:
        """The function, class or object itself, loaded from the file's text if need be."""
        if self._target is None:
            self._target = self._load()
        return self._target

    def _load(self) -> Callable[..., Any]:
        # A name of our own, so that a file called sim.py shadows nothing.
        module = types.ModuleType(f"_procuresim_user_{self.sha256[:16]}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module  # dataclasses look their module up here
        self.attempt(
            lambda: exec(_compiled(self.source, str(self.path)), vars(module)),
            lambda cause: f"{self.path} failed to import: {cause}. Fix the file.",
        )
        attribute = getattr(module, self.name, None)
        if not callable(attribute):
            defined = [
                name
                for name, value in vars(module).items()
                if getattr(value, "__module__", None) == module.__name__
            ]
            raise InputError(
                f"{self.path} has no function or class '{self.name}'. {suggest(self.name, defined)}"
            )
        target: Callable[..., Any] = attribute
        return target

    def attempt(self, call: Callable[[], _Answer], complaint: Callable[[str], str]) -> _Answer:
        """Return the result of `call`, which runs some of this code.

        Any failure, including `sys.exit`, becomes an `InputError`. `complaint` makes its message
        from a description of the cause.
        """
        try:
            return call()
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            raise InputError(complaint(self.explain(error))) from error

    def explain(self, error: BaseException) -> str:
        """Describe an exception in one line, with the line of the user's code that raised it."""
        if type(error) is RuntimeError and isinstance(error.__cause__, StopIteration):
            error = error.__cause__  # Python swaps the two as they leave a generator
        try:
            text = " ".join(str(error).split())
        except Exception:
            text = ""  # the exception's `__str__` is broken too
        return f"{type(error).__name__}{': ' if text else ''}{text}{self.place(error)}"

    def place(self, error: BaseException) -> str:
        """Return " (file, line N)" for the user's last line in an exception's traceback, or ""."""
        lines = [
            (frame.f_code.co_filename, line)
            for frame, line in traceback.walk_tb(error.__traceback__)
            if str(frame.f_globals.get("__name__")).partition(".")[0] not in _CALLERS
        ]
        if not lines:
            return ""
        last = dict(lines)
        file = str(self.path) if str(self.path) in last else lines[0][0]
        return f" ({Path(file).name}, line {last[file]})"

    def parameters(self) -> tuple[dict[str, bool], bool]:
        """Return whether each keyword parameter is required, and whether there is a `**kwargs`."""
        try:
            listed = list(inspect.signature(self.target).parameters.values())
        except (TypeError, ValueError):
            return {}, False
        if not inspect.isclass(self.target):
            listed = listed[1:]  # the first argument is the state that the simulator passes in
        named = {
            parameter.name: parameter.default is parameter.empty
            for parameter in listed
            if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        }
        return named, any(parameter.kind is parameter.VAR_KEYWORD for parameter in listed)

    def check(self, parameters: Mapping[str, Any], common: Mapping[str, Any]) -> None:
        """Raise a `KeyProblem` if the code does not accept a key, or lacks one that it requires.

        Args:
            parameters: The keys that were set for this code, all of which it must accept.
            common: The keys that are passed only if the code names them, such as `alpha`.
        """
        named, takes_any = self.parameters()
        if not takes_any:
            refuse_unknown(parameters, [*named, *common], f"a parameter of '{self.name}'")
        for key, required in named.items():
            if required and key not in parameters and key not in common:
                raise KeyProblem(key, f"is missing, and '{self.name}' needs it. Give it a value.")

    def maker(
        self, parameters: Mapping[str, Any], common: Mapping[str, Any]
    ) -> Callable[[], Callable[..., Any]]:
        """Return a function that builds a new, independent copy of the code, with its keys bound.

        The arguments are those of `check`.
        """
        named = self.parameters()[0]
        keys = {**{key: common[key] for key in named if key in common}, **parameters}

        def build() -> Callable[..., Any]:
            target: Any = self._load() if self.path else copy.deepcopy(self.target)
            given = copy.deepcopy(keys)
            built: Callable[..., Any] = target
            if isinstance(target, type):
                built = target(**given)
            elif given:
                built = partial(target, **given)
            return built

        def complaint(cause: str) -> str:
            return f"'{self.name}' could not be built afresh: {cause}. Fix it, or its parameters."

        return lambda: self.attempt(build, complaint)
