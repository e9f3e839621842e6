"""Parse times in the forms in which people and programs write them.

The parser is written by hand, because date libraries guess at a date such as 01/02/03, and a wrong
guess puts rows in the wrong order. Here one form must fit the whole column. If several forms fit
and they disagree, the column is refused.

`parsing.parse` is the entry point. It hands columns of bare digits to `numerals`, and splits the
others into a part for `dates` and a part for `clocks`.
"""
