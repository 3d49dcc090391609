"""Tells somebody who is not at the rig that a run has ended, has tripped or needs them."""

from collections.abc import Callable, Sequence

from ..events import Ended, Event, PromptOverdue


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

    def __call__(self, event: Event) -> None:
        if isinstance(event, PromptOverdue):
            self._send("needs a person", event.request.text)
        elif isinstance(event, Ended):
            safety = event.unsafe or ("All outputs are off.",)
            self._send(
                "tripped" if event.tripped else event.state, "\n".join((event.reason, *safety)).strip()
            )

    def _send(self, headline: str, body: str) -> None:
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
