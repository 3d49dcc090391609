"""Plans that run one after another on one rig. A queue is a folder: `queue.json`, and a run for each plan."""

__all__: list[str] = []
