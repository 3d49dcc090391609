import pytest

from liquidbench.config import ConfigError
from liquidbench.config.rig import Instrument
from liquidbench.drivers.clock import VirtualClock
from liquidbench.drivers.driver import Context
from liquidbench.drivers.errors import BadReplyError, SettingError
from liquidbench.drivers.registry import create_driver


class Person:
    def __init__(self, answer=None):
        self.answer = answer
        self.asked = []

    def ask(self, request):
        self.asked.append(request)
        if isinstance(self.answer, Exception):
            raise self.answer
        return self.answer


def by_hand(driver, person, **settings):
    return create_driver(Context("dial", VirtualClock(), person), Instrument(driver=driver, **settings))


@pytest.mark.parametrize(("wavelength_nm", "value"), [(1071, 4.75), (411, 7.0)])
def test_the_drum_values_of_jakubczyk_et_al(wavelength_nm, value):
    person = Person()
    assert by_hand("drum", person).set_wavelength(wavelength_nm) == pytest.approx(wavelength_nm, abs=0.4)
    assert (person.asked[0].action, person.asked[0].value) == ("set_drum", pytest.approx(value, abs=0.006))


def test_the_wavelength_returned_is_that_of_the_value_asked_for():
    person = Person()
    drum = by_hand("drum", person, polynomial=[100, 50], calibrated_range=[2, 20], step=0.5)
    assert drum.set_wavelength(589.3) == 600
    assert person.asked[0].value == 10


def test_a_person_is_asked_only_for_a_change():
    person = Person()
    drum = by_hand("drum", person)
    for is_open in (True, True, False, False, True):
        drum.set_wavelength(589.3)
        drum.set_shutter(is_open)
    assert [each.action for each in person.asked] == [
        "set_drum",
        "unblock_light",
        "block_light",
        "unblock_light",
    ]


def test_after_a_cancelled_request_the_position_is_not_assumed():
    person = Person()
    drum = by_hand("drum", person)
    drum.set_wavelength(500)
    person.answer = RuntimeError()
    with pytest.raises(RuntimeError):
        drum.set_wavelength(600)
    person.answer = None
    drum.set_wavelength(500)
    assert len(person.asked) == 3


def test_the_curve_is_inverted_only_where_it_is_calibrated():
    with pytest.raises(SettingError, match="380 to 1079 nm"):
        by_hand("drum", Person()).set_wavelength(350)
    with pytest.raises(ConfigError, match="not monotonic"):
        by_hand("drum", Person(), calibrated_range=[4.75, 9])


def test_a_gauge_is_asked_for_unless_its_value_is_fixed():
    person = Person(18.0)
    gauge = by_hand("typed", person, probes={"humidity": {}, "vacuum": {"value": 3}})
    assert (gauge.humidity_percent("humidity", 295), gauge.vacuum_Pa("vacuum")) == (18, 3)
    assert [(each.action, each.subject, each.answer_range) for each in person.asked] == [
        ("read_gauge", "humidity", (0, 100))
    ]
    assert gauge.by_hand
    assert not by_hand("typed", person, probes={"vacuum": {"value": 0}}).by_hand


@pytest.mark.parametrize("answer", [None, -1.0, 101.0, float("nan")])
def test_an_impossible_answer_is_refused(answer):
    with pytest.raises(BadReplyError, match="0 to 100 %"):
        by_hand("typed", Person(answer), probes={"humidity": {}}).humidity_percent("humidity", 295)


@pytest.mark.parametrize("probes", [{"sample": {}}, {"humidity": {"value": 120}}])
def test_an_impossible_gauge_is_refused(probes):
    with pytest.raises(ConfigError, match="probes"):
        by_hand("typed", Person(), probes=probes)
