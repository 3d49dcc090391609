"""Talks to a SCPI emulator without a driver, and answers a SCPI driver from a table."""

from tests.support.single_driver import scripted, wired

KEYS = {
    "ds1000z": {},
    "infiniivision": {},
    "keithley2000": {"probes": {"sample": {"channel": 1}}},
    "keithley2700": {"probes": {"sample": {"channel": 101}}},
    "keysight33220a": {},
    "keysight33500b": {},
    "keysight34401a": {"probes": {"sample": {}}},
    "keysight34461a": {"probes": {"sample": {}}},
    "n6700": {},
    "siglent": {},
    "siglent_xe": {},
    "tektronix": {},
}


def unit_of(driver, **settings):
    return wired(driver, kind="sound", name="device", **KEYS[driver] | settings)


def raw(unit, *messages):
    """What the emulator answers at once, terminators included. No time passes and no link is touched."""
    for message in messages:
        unit.emulator.receive(message.encode("latin-1") + b"\n")
    replies = b"".join(reply for _, reply in unit.emulator.outbox)
    unit.emulator.outbox.clear()
    return replies


def say(unit, *messages):
    return raw(unit, *messages).decode("latin-1").rstrip("\r\n")


def record_commands(unit):
    """A list that grows by each command that the emulator is sent."""
    heard, handle = [], unit.emulator.handle

    def listen(line):
        heard.extend(line.decode().split(";"))
        handle(line)

    unit.emulator.handle = listen
    return heard


def alter_replies(unit, change):
    """`change(reply)` gives what is sent in its place."""
    reply = unit.emulator.reply
    unit.emulator.reply = lambda data, after_s=0.0: reply(change(data), after_s)


def recorded(driver, answers, end=b"\n", **settings):
    """A driver whose device gives these answers. Any other query repeats what was last set."""
    held = {":SYST:ERR?": b'0,"No error"', "*OPC?": b"1"}

    def answer(request):
        parts = []
        for unit in request.decode().strip().split(";"):
            header, _, value = unit.partition(" ")
            if header.endswith("?"):
                found = answers.get(unit, held.get(unit))
                assert found is not None, f"the record has no answer to {unit}"
                parts.append(found() if callable(found) else found)
            else:
                value, _, channels = value.partition(",(")
                word = {"ON": "1", "OFF": "0"}.get(value, value) if channels or driver == "n6700" else value
                held[f"{header}? ({channels}" if channels else f"{header}?"] = word.encode()
        return [b";".join(parts) + end] if parts else []

    return scripted(driver, answer, **settings)
