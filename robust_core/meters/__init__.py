"""From the bytes of meter files to a tidy DataFrame in known units. It knows nothing of plants.

bytes -> decode -> layout -> match -> stamps -> tidy -> Readings
"""

from robust_core.meters.layout.frames import frame_to_bytes
from robust_core.meters.limits import MAX_FILE_BYTES
from robust_core.meters.reader import list_columns, read_meters
from robust_core.model.units import UNITS

__all__ = ["MAX_FILE_BYTES", "UNITS", "frame_to_bytes", "list_columns", "read_meters"]
