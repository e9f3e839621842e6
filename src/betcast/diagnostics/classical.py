"""Warnings of the fixed-sample tests."""

from betcast.diagnostics.base import warning

FEW_BOOTSTRAP_BLOCKS = warning(
    "few-bootstrap-blocks",
    "The rows fill fewer than {needed} of the bootstrap's blocks, so this p-value may be far too "
    "small. The evidence of compare holds for any number of rows.",
)
