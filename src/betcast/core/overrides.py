"""Find out which methods a user's subclass has overridden.

A built-in part may have a fast path, such as a closed form, that replaces calls to some of its
methods. A subclass may use that fast path only if it has overridden none of those methods.
"""


def overrides(part: object, owner: type, *methods: str) -> bool:
    """Whether `part` has replaced any of these methods of `owner`."""
    for name in methods:
        method = getattr(part, name)
        if getattr(method, "__func__", method) is not getattr(owner, name):
            return True
    return False


def supersedes(part: object, method: str, *others: str) -> bool:
    """Whether `method` is defined further down the class hierarchy than all the `others`."""
    for cls in type(part).__mro__:
        if any(name in vars(cls) for name in others):
            return False
        if method in vars(cls):
            return True
    return False
