"""Checks for every driver."""

from pydantic import ValidationError

from ._check import ConformanceError, Subject, check, expect_error, require


@check()
def opening_gives_an_identity_and_a_status(subject: Subject) -> None:
    driver = subject.driver
    require(driver.title, "it has no title")
    driver.open()
    identity = driver.identity
    require(identity, "open() sets no identity")
    status = driver.status()
    require(isinstance(status, str) and status, f"status() gives {status!r}")
    driver.open()
    require(driver.identity == identity, "a second open() changes the identity")


@check()
def it_closes_at_any_time_and_connects_by_itself(subject: Subject) -> None:
    driver = subject.driver
    for _ in range(2):
        driver.close()
        driver.close()
        require(driver.status(), "status() after close() gives nothing")


@check()
def an_unknown_setting_is_refused(subject: Subject) -> None:
    settings = subject.driver.settings
    try:
        type(settings).model_validate({**settings.model_dump(exclude_unset=True), "no_such_key": 1})
    except ValidationError:
        return
    raise ConformanceError("a misspelt key in the rig file would go unnoticed")


@check()
def unplugging_gives_a_typed_error_and_it_recovers(subject: Subject) -> None:
    unplug, driver = subject.need("unplug"), subject.driver
    driver.open()
    unplugged_s = subject.longest_call_s + 1
    back_s = driver.clock.now() + unplugged_s
    unplug(unplugged_s)
    try:
        with expect_error(subject, "status() while unplugged"):
            driver.status()
    finally:
        driver.clock.sleep(back_s + 1 - driver.clock.now())
    require(driver.status(), "status() after replugging gives nothing")
