# For type checkers, which do not see the table of moved modules in api/_moved.py.
from .transport.playback import Playback as Playback, PlaybackError as PlaybackError, play_back as play_back
