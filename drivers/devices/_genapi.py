"""The features of a GenICam camera. One that is declared may still be unusable, always or for the moment."""

from typing import Any

_NOT_IMPLEMENTED, _NOT_AVAILABLE, _WRITE_ONLY, _READ_ONLY, _READ_WRITE = range(5)


class Features:
    def __init__(self, node_map: Any) -> None:
        self._nodes = node_map
        self._expected: dict[str, object] = {}

    def is_implemented(self, name: str) -> bool:
        return self._access(name) != _NOT_IMPLEMENTED

    def is_writable(self, name: str) -> bool:
        return self._access(name) == _READ_WRITE

    def find(self, *names: str) -> str | None:
        """The first of these that can be set now, or else the first that can be read."""
        modes = {name: self._access(name) for name in names}
        return next(
            (name for mode in (_READ_WRITE, _READ_ONLY) for name in names if modes[name] == mode), None
        )

    def node(self, name: str) -> Any:
        return getattr(self._nodes, name)

    def choices(self, name: str) -> tuple[str, ...]:
        return tuple(self.node(name).symbolics) if self.find(name) else ()

    def set(self, name: str, value: Any) -> bool:
        """Whether it has that value now. A number goes to the nearest that the feature can take."""
        if not self.find(name):
            return False
        node = self.node(name)
        if isinstance(value, str) and value not in node.symbolics:
            return False
        if not isinstance(value, str | bool):
            value = _nearest(node, value)
        if node.value == value:
            return True
        if self.is_writable(name):
            node.value = value
            return True
        return False

    def hold(self, name: str, value: Any) -> bool:
        """As `set`, and `changed` tells if it does not stay."""
        if is_set := self.set(name, value):
            self._expected[name] = self.node(name).value
        return is_set

    def changed(self) -> str:
        """What has changed by itself, as after a power cut; empty if nothing has."""
        for name, value in self._expected.items():
            if (found := self.node(name).value) != value:
                return f"its {name} changed from {value} to {found}"
        return ""

    def _access(self, name: str) -> int:
        return int(self.node(name).get_access_mode()) if self._nodes.has_node(name) else _NOT_IMPLEMENTED


def _nearest(node: Any, value: float) -> float:
    value = min(max(value, node.min), node.max)
    if not isinstance(node.value, int):
        return float(value)
    return node.min + node.inc * min(round((value - node.min) / node.inc), (node.max - node.min) // node.inc)
