"""Tells somebody who is not at the rig that a run has ended, has tripped or needs them."""

from collections.abc import Callable, Sequence

from ..events import Ended, Event, OutputsOff, PromptOverdue

__all__: list[str] = []


def notification_problem(urls: Sequence[str]) -> str:
    """Empty if the notifications can be tried."""
    try:
        import apprise
    except ImportError:
        return "Notifications need the package apprise. Install Liquidbench with its extra [notify]."
    for number, url in enumerate(urls, 1):
        if not apprise.Apprise().add(url):
            return f"Notification address {number} in supervision.notify is not one that apprise knows."
    return ""


class Notifier:
    """A viewer, so that whatever goes wrong in it cannot reach the run."""

    def __init__(self, urls: Sequence[str], subject: str, complain: Callable[[str], None]) -> None:
        self._urls = list(urls)
        self._subject = subject
        self._complain = complain
        self._has_ended = False

    def __call__(self, event: Event) -> None:
        if isinstance(event, PromptOverdue):
            self.send("needs a person", event.request.text)
        elif isinstance(event, Ended | OutputsOff) and not self._has_ended:
            ended, self._has_ended = event if isinstance(event, Ended) else event.ended, True
            lines = (ended.reason, *(ended.unsafe or ("All outputs are off.",)), *ended.hazards)
            self.send("tripped" if ended.tripped else ended.state, "\n".join(lines).strip())

    def send(self, headline: str, body: str) -> None:
        if problem := notification_problem(self._urls):
            self._complain(problem)
            return
        import apprise

        service = apprise.Apprise()
        service.add(self._urls)
        # Declared as text, so that services which take HTML escape it.
        if not service.notify(
            body, f"Liquidbench {headline}: {self._subject}", body_format=apprise.NotifyFormat.TEXT
        ):
            self._complain(f"The notification '{headline}' could not be delivered.")
