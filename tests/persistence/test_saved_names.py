"""The names of the saved format are spelled out, apart from those of the code."""

import attrs
import pytest

import betcast as bc
from betcast.persistence.encoding import SavedType, builders, decode, encode
from betcast.persistence.saved_names import PARTS, RECORDS, process_type


@pytest.mark.parametrize(
    "saved", [*PARTS, *RECORDS, process_type(bc.BettingProcess)], ids=lambda saved: saved.name
)
def test_every_attribute_has_a_key(saved):
    """An attribute that was added or renamed without its key would be lost from the file."""
    attributes = [field.name for field in attrs.fields(saved.cls) if field.init]
    assert sorted(saved.attributes.values()) == sorted(attributes)


def test_a_class_and_its_attributes_can_be_renamed_without_changing_the_file():
    @attrs.frozen
    class SharedWeight:
        most_open: int
        used: float

    known = [SavedType("Capacity", SharedWeight, "lanes used", lanes="most_open")]
    in_the_file = {"$type": "Capacity", "lanes": 3, "used": 0.5}
    assert decode(in_the_file, builders(known)) == SharedWeight(3, 0.5)
    assert encode(SharedWeight(3, 0.5), known, pytest.fail) == in_the_file
