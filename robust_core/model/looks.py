"""How results show themselves. The package fills this in, so that the model knows nothing of displays."""

from collections.abc import Callable
from typing import Any

LOOKS: dict[str, Callable[[Any], Any]] = {}  # "document", "text" and "html"
