"""TRANSITIONAL: import `NO_TICKET`, `get_ticket` and `put_ticket` from `betcast.core.records`."""

from betcast.core.records import NO_TICKET, get_ticket, put_ticket

get, put = get_ticket, put_ticket
__all__ = ["NO_TICKET", "get", "put"]
