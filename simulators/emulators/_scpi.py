"""The base of the SCPI emulators: messages, a table of commands, settings and the error queue."""

import inspect
import math
from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, ClassVar

from ..emulator import LineEmulator, Setup
from ._scpi_grammar import ParameterType, ScpiError, compile_header, split_parameters, split_units

Handler = Callable[..., str | bytes | None]


class ScpiEmulator(LineEmulator):
    """A subclass fills its table in `define`, with `on` and `setting`."""

    identity: ClassVar[str]
    reply_end: ClassVar[bytes] = b"\n"
    no_error: ClassVar[str] = '+0,"No error"'
    queue_depth: ClassVar[int] = 20
    overflow_text: ClassVar[str] = "Queue overflow"
    processing_s: ClassVar[float] = 1e-3
    suffixes: ClassVar[int] = 1
    """The highest number that may follow a keyword, as in CHANnel4."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.state: dict[Any, Any] = {}
        """Each setting by its name; by name and suffix where there are several channels."""
        self.errors: deque[ScpiError] = deque()
        self._defaults: dict[Any, Any] = {}
        self._table: list[tuple[str, Handler]] = []
        # A run repeats the same few messages.
        self._find = lru_cache(maxsize=256)(self._find_uncached)
        self._parse = lru_cache(maxsize=256)(self._parse_uncached)
        self._calls_in = lru_cache(maxsize=64)(self._calls_in_uncached)
        self.on("*IDN?", lambda: self.identity)
        self.on("*RST", self.reset)
        self.on("*CLS", lambda: self.errors.clear())
        self.on("*WAI", self.finish_operations)
        self.on("*OPC?", lambda: self.finish_operations() or "1")
        self.on(":SYSTem:ERRor[:NEXT]?", self._next_error)
        self.define()

    @abstractmethod
    def define(self) -> None: ...

    def power_on(self) -> None:
        self.errors.clear()
        self.reset()

    def reset(self) -> None:
        self.state.update(self._defaults)

    def finish_operations(self) -> None:
        """Be busy until overlapped commands have taken effect."""

    def on(self, pattern: str, handler: Handler) -> None:
        """`handler` gets the parameters as text, after the keyword's suffix if `pattern` has a `#`."""
        self._table.append((pattern, handler))

    def setting(
        self, pattern: str, name: str, kind: ParameterType, default: object, changed: Handler | None = None
    ) -> None:
        """A value with a command and a query."""

        def put(key: object, text: str) -> None:
            self.state[key] = kind.parse(text)
            if changed is not None:
                changed()

        def get(key: object) -> str:
            return kind.show(self.state[key])

        if "#" in pattern and self.suffixes > 1:
            self._defaults |= {(name, suffix): default for suffix in range(1, self.suffixes + 1)}
            self.on(pattern, lambda suffix, text: put((name, suffix), text))
            self.on(pattern + "?", lambda suffix: get((name, suffix)))
        else:
            self._defaults[name] = default
            self.on(pattern, partial(put, name))
            self.on(pattern + "?", partial(get, name))

    def queue(self, error: ScpiError) -> None:
        if len(self.errors) < self.queue_depth:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350, self.overflow_text)

    def refuse(self, error: ScpiError, unit: str) -> None:
        """A query that fails gets no answer at all."""
        self.queue(error)

    def device_time_s(self) -> float:
        """When the current command is carried out: after all earlier work."""
        return max(self.busy_until_s, self.clock.now())

    def handle(self, line: bytes) -> None:
        answers: list[bytes] = []
        for unit, handler, arguments in self._calls_in(line):
            try:
                answer = handler(*arguments)
            except ScpiError as error:
                self.refuse(error, unit)
                # After a command error the rest of the message is dropped; after others it goes on.
                if -200 < error.code <= -100:
                    break
            else:
                if answer is not None:
                    answers.append(answer if isinstance(answer, bytes) else answer.encode("latin-1"))
        if answers:
            self.reply(b";".join(answers) + self.reply_end, self.processing_s)

    def _next_error(self) -> str:
        if not self.errors:
            return self.no_error
        error = self.errors.popleft()
        return f'{error.code:+d},"{error.text}"'

    def _calls_in_uncached(self, line: bytes) -> list[tuple[str, Handler, tuple[object, ...]]]:
        """Each unit of a message with its handler. That of a unit which cannot be parsed raises."""
        calls, path = [], ":"
        for unit in split_units(line.decode("latin-1")):
            try:
                handler, arguments, path = self._parse(path, unit)
            except ScpiError as error:
                handler, arguments = _raise, (error.code,)
            calls.append((unit, handler, arguments))
        return calls

    def _parse_uncached(self, path: str, unit: str) -> tuple[Handler, tuple[object, ...], str]:
        words = unit.split(None, 1)
        if not words:
            return (lambda: None), (), path
        header = words[0].upper().replace(":*", "*")
        if "(" in header:
            raise ScpiError(-103)
        if not header.startswith("*"):
            header = header if header.startswith(":") else path + header
            path = header[: header.rindex(":") + 1]
        handler, suffix, fewest, most = self._find(header)
        arguments = (*suffix, *(split_parameters(words[1]) if words[1:] else ()))
        if not fewest <= len(arguments) <= most:
            raise ScpiError(-109 if len(arguments) < fewest else -108)
        return handler, arguments, path

    def _find_uncached(self, header: str) -> tuple[Handler, tuple[int, ...], int, float]:
        # Later entries win, so that a model can replace a command of its family.
        for pattern, handler in reversed(self._table):
            if match := compile_header(pattern).fullmatch(header):
                suffix = tuple(int(group or 1) for group in match.groups())
                if not all(1 <= each <= self.suffixes for each in suffix):
                    raise ScpiError(-114)
                return handler, suffix if self.suffixes > 1 else (), *_arity(handler)
        raise ScpiError(-113)


def _arity(handler: Any) -> tuple[int, float]:
    """The fewest and the most arguments that it takes. `inspect.signature` is too slow for this."""
    function, bound = (handler.func, len(handler.args)) if isinstance(handler, partial) else (handler, 0)
    code = function.__code__
    most = code.co_argcount - (bound + 1 if inspect.ismethod(function) else bound)
    return most - len(function.__defaults__ or ()), math.inf if code.co_flags & inspect.CO_VARARGS else most


def _raise(code: int) -> None:
    raise ScpiError(code)
