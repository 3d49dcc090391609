"""For `doctor`: tries a driver's usual line settings on a port that stays silent."""

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

import tomlkit
from pydantic import ValidationError

from .driver import OutputState
from .errors import InstrumentError
from .link_driver import LinkDriver, LinkSettings
from .transport.links import SerialLine, has_serial_line


@dataclass(frozen=True)
class WorkingLine:
    keys: dict[str, Any]
    """What to change in the rig file."""
    identity: str
    outputs: OutputState | None


def find_working_line(driver: LinkDriver[Any]) -> WorkingLine | None:
    """Ask for the identity with each of `keys_to_try`, on the driver's own port, until it answers."""
    for keys in keys_to_try(driver):
        trial = type(driver)(driver.context, _changed(driver, keys))
        if log := driver.context.wire_log:
            # Under another name, so that the log of the rig's own settings still replays.
            trial.channel.name = f"{driver.name} with {as_written(keys)}"
            log.describe(trial.channel.name, driver.title, keys, trial.channel.patience)
        # Not only our errors: garbage may break a driver of another package in any way.
        with suppress(Exception), closing(trial):
            trial.identify()
            outputs = None
            # The question has restarted any watchdog. Knowing of it keeps the next `doctor` away.
            with suppress(InstrumentError):
                outputs = trial.read_outputs()
            return WorkingLine(keys, trial.identity, outputs)
    return None


def keys_to_try(driver: LinkDriver[Any]) -> Iterator[dict[str, Any]]:
    """The factory line, and each of `usual_lines` on top of the rig file's line and of the factory's."""
    settings = driver.settings
    factory = vars(settings.model_copy(update=dict.fromkeys(vars(SerialLine()))).line(driver.factory_line))
    present = vars(settings) | vars(settings.line(driver.factory_line))
    ignored = () if has_serial_line(settings.port) else factory
    seen: list[dict[str, Any]] = [{}]
    for usual in ({}, *driver.usual_lines):
        for wanted in (usual, factory | usual):
            keys = {
                key: value
                for key, value in wanted.items()
                if key not in ignored and value != present.get(key)
            }
            if keys not in seen:
                seen.append(keys)
                with suppress(ValidationError):
                    _changed(driver, keys)
                    yield keys


def as_written(keys: dict[str, Any]) -> str:
    return " and ".join(f"`{key} = {tomlkit.item(value).as_string()}`" for key, value in keys.items())


def _changed(driver: LinkDriver[Any], keys: dict[str, Any]) -> LinkSettings:
    return type(driver.settings).model_validate(driver.settings.model_dump(exclude_unset=True) | keys)
