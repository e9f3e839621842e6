"""Which methods a part has overridden.

A built-in part may have a shortcut that stands for some of its methods. Every subclass keeps the
shortcut, until it overrides one of those methods.
"""


def overrides(part: object, owner: type, *methods: str) -> bool:
    """Whether `part` has replaced any of these methods of `owner`."""
    for name in methods:
        found = getattr(part, name)
        if getattr(found, "__func__", found) is not getattr(owner, name):
            return True
    return False


def supersedes(part: object, method: str, *others: str) -> bool:
    """Whether `method` comes from a later subclass than any of the `others` do."""
    for kind in type(part).__mro__:
        if any(name in vars(kind) for name in others):
            return False
        if method in vars(kind):
            return True
    return False
