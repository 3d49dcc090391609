"""The base of the SCPI emulators: messages, a table of commands, and the common commands of IEEE 488.2."""

import inspect
import math
import re
from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, ClassVar

from ..emulator import LineEmulator, Setup
from ._scpi_grammar import (
    LIMITS,
    Number,
    ParameterType,
    ScpiError,
    compile_header,
    split_parameters,
    split_units,
)
from ._status import (
    ERROR_QUEUED,
    MESSAGE_AVAILABLE,
    OPERATION_COMPLETE,
    POWER_ON,
    REQUESTS_SERVICE,
    EventRegister,
    event_of_error,
)

Handler = Callable[..., str | bytes | None]
_Call = tuple[str, Handler, tuple[object, ...]]
"""The header as the manual writes it, the handler and its arguments."""

_BYTE, _WORD = Number(0, 255, "d"), Number(0, 65535, "d")


class ScpiEmulator(LineEmulator):
    """A subclass fills its table in `define`, with `on` and `setting`."""

    identity: ClassVar[str]
    reply_end: ClassVar[bytes] = b"\n"
    no_error: ClassVar[str] = '+0,"No error"'
    integer_form: ClassVar[str] = "+d"
    has_error_query: ClassVar[bool] = True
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
        self._power_on_defaults: dict[Any, Any] = {}
        self._standard = EventRegister(32)
        self._registers = [self._standard]
        self._service_enabled = 0
        self._awaits_completion = False
        self._answers: list[bytes] = []
        self._table: list[tuple[str, Handler]] = []
        # A run repeats the same few messages.
        self._find = lru_cache(maxsize=256)(self._find_uncached)
        self._parse = lru_cache(maxsize=256)(self._parse_uncached)
        self._calls_in = lru_cache(maxsize=64)(self._calls_in_uncached)
        self._define_common_commands()
        self.define()

    @abstractmethod
    def define(self) -> None: ...

    def _define_common_commands(self) -> None:
        self.on("*IDN?", lambda: self.identity)
        self.on("*RST", self.reset)
        self.on("*CLS", self._clear_status)
        self.on("*TST?", lambda: self.integer(0))
        self.on("*TRG", self.bus_trigger)
        self.on("*WAI", self.finish_operations)
        self.on("*OPC", self._await_completion)
        self.on("*OPC?", self._answer_on_completion)
        self.on("*ESR?", lambda: self.integer(self.take_standard_events()))
        self._define_mask("*ESE", self._standard, _BYTE)
        self.on("*SRE", self._enable_service)
        self.on("*SRE?", lambda: self.integer(self._service_enabled))
        self.on("*STB?", lambda: self.integer(self._status_byte()))
        if self.has_error_query:
            self.on(":SYSTem:ERRor[:NEXT]?", self._next_error)

    def power_on(self) -> None:
        self._clear_status()
        for register in self._registers:
            register.enabled = 0
        self._standard.events, self._service_enabled = POWER_ON, 0
        self.state.update(self._power_on_defaults)
        self.reset()

    def reset(self) -> None:
        """The status registers and the error queue stay as they are."""
        self.state.update(self._defaults)
        self._awaits_completion = False

    def bus_trigger(self) -> None:
        raise ScpiError(-211)

    def finish_operations(self) -> None:
        """Be busy until overlapped commands have taken effect."""

    def operation_is_pending(self) -> bool:
        """Whether a command still waits for something, such as a trigger."""
        return False

    def take_standard_events(self) -> int:
        self._note_completion()
        return self._standard.take()

    def integer(self, value: int) -> str:
        return format(value, self.integer_form)

    def show(self, kind: ParameterType, value: Any) -> str:
        """A setting's value, as this model writes it."""
        return kind.show(value)

    def labelled(self, header: str, answer: bytes) -> bytes:
        """For models whose replies repeat the header."""
        return answer

    def event_register(self, keyword: str, summary_bit: int) -> EventRegister:
        """One of SCPI's registers, such as QUEStionable."""
        register = EventRegister(summary_bit)
        self._registers.append(register)
        self.on(f":STATus:{keyword}[:EVENt]?", lambda: self.integer(register.take()))
        self._define_mask(f":STATus:{keyword}:ENABle", register, _WORD)
        self.on(":STATus:PRESet", self._preset_status)
        return register

    def on(self, pattern: str, handler: Handler) -> None:
        """`handler` gets the parameters as text, after the keyword's suffix if `pattern` has a `#`."""
        self._table.append((pattern, handler))

    def setting(
        self,
        pattern: str,
        name: str,
        kind: ParameterType,
        default: object,
        changed: Callable[[], None] | None = None,
        *,
        survives_reset: bool = False,
    ) -> None:
        """A value with a command and a query. A number also has MINimum, MAXimum and DEFault."""

        def parse(text: str) -> object:
            is_default = isinstance(kind, Number) and text.upper() in ("DEF", "DEFAULT")
            return default if is_default else kind.parse(text)

        def put(key: object, text: str) -> None:
            self.state[key] = parse(text)
            if changed is not None:
                changed()

        def get(key: object, limit: str = "") -> str:
            if limit and not isinstance(kind, Number):
                raise ScpiError(-108)
            return self.show(kind, parse(LIMITS.parse(limit)) if limit else self.state[key])

        defaults = self._power_on_defaults if survives_reset else self._defaults
        if "#" in pattern and self.suffixes > 1:
            defaults |= {(name, suffix): default for suffix in range(1, self.suffixes + 1)}
            self.on(pattern, lambda suffix, text: put((name, suffix), text))
            self.on(pattern + "?", lambda suffix, limit="": get((name, suffix), limit))
        else:
            defaults[name] = default
            self.on(pattern, partial(put, name))
            self.on(pattern + "?", partial(get, name))

    def queue(self, error: ScpiError) -> None:
        self._standard.events |= event_of_error(error.code)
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
        answers = self._answers = []
        for unit, (header, handler, arguments) in self._calls_in(line):
            try:
                answer = handler(*arguments)
            except ScpiError as error:
                self.refuse(error, unit)
                # After a command error the rest of the message is dropped; after others it goes on.
                if -200 < error.code <= -100:
                    break
            else:
                if answer is not None:
                    data = answer if isinstance(answer, bytes) else answer.encode("latin-1")
                    answers.append(self.labelled(header, data))
        if answers:
            self.reply(b";".join(answers) + self.reply_end, self.processing_s)

    def _define_mask(self, pattern: str, register: EventRegister, kind: Number) -> None:
        self.on(pattern, lambda text: setattr(register, "enabled", kind.parse(text)))
        self.on(pattern + "?", lambda: self.integer(register.enabled))

    def _clear_status(self) -> None:
        self.errors.clear()
        self._awaits_completion = False
        for register in self._registers:
            register.take()

    def _preset_status(self) -> None:
        for register in self._registers[1:]:
            register.enabled = 0

    def _enable_service(self, text: str) -> None:
        self._service_enabled = int(_BYTE.parse(text)) & ~REQUESTS_SERVICE

    def _status_byte(self) -> int:
        self._note_completion()
        bits = sum(register.summary() for register in self._registers)
        bits |= ERROR_QUEUED if self.errors and self.has_error_query else 0
        bits |= MESSAGE_AVAILABLE if self._answers else 0
        return bits | (REQUESTS_SERVICE if bits & self._service_enabled else 0)

    def _await_completion(self) -> None:
        self.finish_operations()
        self._awaits_completion = True
        self._note_completion()

    def _note_completion(self) -> None:
        if self._awaits_completion and not self.operation_is_pending():
            self._standard.events |= OPERATION_COMPLETE
            self._awaits_completion = False

    def _answer_on_completion(self) -> str | None:
        """A real device that waits for a trigger takes no more commands. This one only gives no answer."""
        self.finish_operations()
        return None if self.operation_is_pending() else "1"

    def _next_error(self) -> str:
        if not self.errors:
            return self.no_error
        error = self.errors.popleft()
        return f'{error.code:+d},"{error.text}"'

    def _calls_in_uncached(self, line: bytes) -> list[tuple[str, _Call]]:
        """Each unit of a message with its handler. That of a unit which cannot be parsed raises."""
        calls, path = [], ":"
        for unit in split_units(line.decode("latin-1")):
            try:
                call, path = self._parse(path, unit)
            except ScpiError as error:
                call = "", _raise, (error.code,)
            calls.append((unit, call))
        return calls

    def _parse_uncached(self, path: str, unit: str) -> tuple[_Call, str]:
        words = unit.split(None, 1)
        if not words:
            return ("", lambda: None, ()), path
        header = words[0].upper().replace(":*", "*")
        if "(" in header:
            raise ScpiError(-103)
        if not header.startswith("*"):
            header = header if header.startswith(":") else path + header
            path = header[: header.rindex(":") + 1]
        (name, handler, suffix), fewest, most = self._find(header)
        arguments = (*suffix, *(split_parameters(words[1]) if words[1:] else ()))
        if not fewest <= len(arguments) <= most:
            raise ScpiError(-109 if len(arguments) < fewest else -108)
        return (name, handler, arguments), path

    def _find_uncached(self, header: str) -> tuple[_Call, int, float]:
        # Later entries win, so that a model can replace a command of its family.
        for pattern, handler in reversed(self._table):
            if match := compile_header(pattern).fullmatch(header):
                suffix = tuple(int(group or 1) for group in match.groups())
                if not all(1 <= each <= self.suffixes for each in suffix):
                    raise ScpiError(-114)
                name = re.sub(r"\[.*?\]|\?", "", pattern).replace("#", "".join(map(str, suffix)))
                return (name, handler, suffix if self.suffixes > 1 else ()), *_arity(handler)
        raise ScpiError(-113)


def _arity(handler: Any) -> tuple[int, float]:
    """The fewest and the most arguments that it takes. `inspect.signature` is too slow for this."""
    function, bound = (handler.func, len(handler.args)) if isinstance(handler, partial) else (handler, 0)
    code = function.__code__
    most = code.co_argcount - (bound + 1 if inspect.ismethod(function) else bound)
    return most - len(function.__defaults__ or ()), math.inf if code.co_flags & inspect.CO_VARARGS else most


def _raise(code: int) -> None:
    raise ScpiError(code)
