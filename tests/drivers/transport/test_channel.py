import pytest

from liquidbench.drivers.clock import VirtualClock
from liquidbench.drivers.errors import BadReplyError, NoReplyError
from liquidbench.drivers.transport.channel import Channel
from tests.support.single_driver import ScriptedLink, wired


def channel_with(*pieces, patience=1.0):
    clock = VirtualClock()
    link = ScriptedLink(clock, None)
    link.pieces.extend(pieces)
    return Channel("meter", link, clock, patience=patience), clock


def test_frames_are_put_together_from_pieces():
    channel, _ = channel_with(b"1", b"2\r3", b"4\n#1", b"23")
    assert [channel.read_until(b"\r\n", 1) for _ in range(2)] == [b"12", b"34"]
    assert channel.read_exactly(3, 1) == b"#12"
    assert channel.drain() == b"3"


@pytest.mark.parametrize(
    ("pieces", "error", "words"),
    [
        ([], NoReplyError, "meter: no reply within 2 s"),
        ([b"12"], BadReplyError, "incomplete reply: '12'"),
        ([b"1"] * 100, BadReplyError, "incomplete"),
    ],
)
@pytest.mark.parametrize("patience", [1, 2])
def test_the_timeout_holds_for_the_whole_frame(pieces, error, words, patience):
    channel, clock = channel_with(*pieces, patience=patience)
    with pytest.raises(error, match=words):
        channel.read_until(b"\n", 2)
    assert clock.now() == pytest.approx(2 * patience)


def test_endless_input_raises_an_error():
    with pytest.raises(BadReplyError, match="without an end"):
        channel_with(*[b"x" * 3000] * 3)[0].read_until(b"\n", 60)
    with pytest.raises(BadReplyError, match="without a pause"):
        channel_with(*[b"x"] * 1000)[0].drain(0.5)


def test_the_reply_to_an_interrupted_query_is_not_used_for_the_next():
    unit = wired("keller", kind="sound", probes={"pressure_low": {"address": 1}})
    unit.driver.open()
    link, write = unit.connection.link, unit.connection.link.write

    def interrupted(data):
        write(data)
        link.write = write
        raise KeyboardInterrupt

    link.write = interrupted
    with pytest.raises(KeyboardInterrupt):
        unit.driver.pressure_MPa("pressure_low")
    unit.world.override("pressure_low", 5.0)
    assert unit.driver.pressure_MPa("pressure_low") == pytest.approx(5, abs=1e-3)
