"""Work that is done off the Qt thread: on the rig's thread, in the background or in a child process."""

__all__: list[str] = []
