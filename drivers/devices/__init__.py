"""One driver per device, found by name through the registry.

**No driver has met real hardware.** Each is tested against its emulator, against faults, and against such
bytes from manuals and from other people's real units as could be found. An emulator is based on the same
sources as its driver, so the two can share a mistake. If yours behaves differently, send a wire log: see
docs/how-to/real-rig.md.

Under *Evidence*, "PyMeasure", "QCoDeS", "flowchem" and "scpi-instrument-control" mean that the package's
driver, as an independent client, sets and reads our emulator over TCP. *Unconfirmed* marks what no source
settles, with what the driver assumes.

After any failure a driver reconnects at its next call, verifies the identity and restores its settings. It
refuses a different unit than the first one, if the device reports its serial number. The CHY 506R, the
Julabo, the Lauda, the 34401A and OpenCV cameras do not, so two of one model can change places unnoticed. If
the identity of a Julabo or Lauda is refused when it is to be made safe, the command to stop is sent all the
same, and reported as unconfirmed. A device whose serial number shows that it is another one is left alone.

A warning from a device that goes on working is passed on once, and `doctor` shows it. Opening a multimeter or
an oscilloscope resets it, and so does setting a generator's burst. Panel settings are lost.
"""

__all__: list[str] = []
