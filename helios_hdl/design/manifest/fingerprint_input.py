"""What a fingerprint is a digest of, written out by name.

Boards and users hold released fingerprints. So a record may gain a field, or change the order of its fields,
but what is written here must stay as it is.
"""

from operator import attrgetter
from typing import Any

#: For each type of record, the fields that count, in their released order.
_FIELDS = {
    "Bit": "field number held",
    "Hint": "target weight source",
    "HintWire": "target weight source dt muted",
    "Kind": "present weights observables assumed assumed_defects assumed_observables",
    "Rule": "size terms inverted",
    "Seams": "before after start end",
    "Seat": "tile pe",
    "Slot": "near dt far",
    "SoftEdge": "slot sources weights",
    "SoftSource": "bit age",
    "Variant": "weight observables",
}
_GETTERS = {record: attrgetter(*names.split()) for record, names in _FIELDS.items()}


def written_out(value: Any) -> Any:
    """A value in which each record is replaced by a list of the fields that count."""
    if hasattr(value, "_fields"):
        value = _GETTERS[type(value).__name__](value)
    return list(map(written_out, value)) if isinstance(value, list | tuple) else value
