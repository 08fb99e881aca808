"""The values that a tree's nodes share, and how a subtree's names lead to its parent's."""

from typing import Any


class Entry:
    """One value. Every name that is remapped to it holds this same object."""

    def __init__(self, key: str) -> None:
        self.key = key
        self.value: Any = None
        """None while it is not set."""
        self.is_argument: bool | None = None
        """Whether the first node that names it needs it to be set already."""

    def mention(self, *, needed: bool) -> "Entry":
        if self.is_argument is None:
            self.is_argument = needed
        return self


class Blackboard:
    """The names of one subtree. With `autoremap`, those it lacks are its parent's.

    If `private`, as in format 4, that does not hold for names that begin with an underscore.
    """

    def __init__(
        self, parent: "Blackboard | None" = None, *, autoremap: bool = False, private: bool = True
    ) -> None:
        self.root: Blackboard = parent.root if parent else self
        self._inherited = parent if autoremap else None
        self._private = private
        self._entries: dict[str, Entry] = {}

    def entry(self, key: str) -> Entry:
        if key.startswith("@"):
            return self.root.entry(key.lstrip("@"))
        if key not in self._entries:
            if self._inherited and not (self._private and key.startswith("_")):
                self._entries[key] = self._inherited.entry(key)
            else:
                self._entries[key] = Entry(key)
        return self._entries[key]

    def remap(self, key: str, entry: Entry) -> None:
        self._entries[key] = entry

    def define(self, key: str, value: object) -> None:
        """Give a name a value of its own, whatever the parent calls by that name."""
        self._entries[key] = Entry(key)
        self._entries[key].value = value

    def __getitem__(self, key: str) -> Any:
        return self.entry(key).value

    def __setitem__(self, key: str, value: object) -> None:
        self.entry(key).value = value
