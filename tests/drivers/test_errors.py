"""`passing`, the released name of `transient`, still works."""

import pytest

from liquidbench.drivers.errors import DeviceError, SettingError


@pytest.mark.parametrize("name", ["passing", "transient"])
@pytest.mark.parametrize(("base", "value"), [(DeviceError, False), (SettingError, True)])
def test_either_name_sets_both(name, base, value):
    subclass = type("OwnError", (base,), {name: value})
    instance = base("meter", "it failed")
    setattr(instance, name, value)
    for error in (subclass, subclass("meter", "it failed"), type("Child", (subclass,), {}), instance):
        assert error.transient is error.passing is value
    assert base.transient is base.passing is not value
