"""A table of open bets' tickets. Interpreted, it holds any objects; compiled, pairs of floats."""

from betcast.core.types import Operand

#: What stands in the table for a bet that is not open.
NO_TICKET = (0.0, 0.0)


def put(table: Operand, index: int, ticket: Operand) -> None:
    table[index] = ticket


def get(table: Operand, index: int) -> Operand:
    return table[index]
