"""A figure as the bytes of a file."""

from __future__ import annotations

import re
import struct
from functools import lru_cache
from io import BytesIO
from math import ceil
from typing import Any, Literal

import numpy as np
from isal import isal_zlib as zlib
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Bbox
from PIL import Image

from robust_core.figures.lettering import ALIKE, MUTED, fitted, lettered
from robust_core.model.errors import InputError
from robust_core.model.findings import fault

PAD = 4  # pixels around a line of text, for letters that overhang
BAND = 32  # rows packed at once; fresh memory for a copy of them all would take longer than the packing


def to_bytes(
    figure: Figure, format: Literal["png", "svg"] = "png", *, dpi: float = 110, caption: str = ""
) -> bytes:
    """The figure as the contents of a PNG or SVG file, with any caption beneath. The SVG needs no fonts."""
    if format not in ("png", "svg"):
        raise InputError(fault(f'A figure cannot be given as "{format}". Choose png or svg.'))
    if format == "png" and not caption:
        return _png(_picture(figure, dpi), dpi)
    file = BytesIO()
    wide, tall = figure.get_size_inches()
    caption = fitted(caption, 0.97 * (wide - 0.3), 8, lines=3)
    words = figure.text(0.15 / wide, 0, caption, **lettered(caption, 8, color=MUTED, va="top"))
    page = Bbox.from_extents(0, -0.08 - 0.15 * len(caption.split("\n")), wide, tall) if caption else None
    metadata = dict.fromkeys(("Creator", "Date", "Format", "Type") if format == "svg" else ("Software",))
    try:
        figure.savefig(file, format=format, dpi=dpi, facecolor="white", metadata=metadata, bbox_inches=page)
    finally:
        words.remove()
    return file.getvalue()


class NotebookFigure(Figure):
    """A figure that shows itself in a notebook without pyplot, as a PNG of few colours and so few bytes."""

    def _repr_png_(self) -> bytes:
        file, picture = BytesIO(), Image.fromarray(_picture(self, 96)).convert("RGB")
        picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(file, "png", optimize=True)
        return file.getvalue()

    def __repr__(self) -> str:
        return "<Figure>"


def _picture(figure: Figure, dpi: float) -> np.ndarray:
    own = figure.dpi
    figure.set_dpi(dpi)
    try:
        renderer = _Renderer(ceil(figure.bbox.width - 1e-6), ceil(figure.bbox.height - 1e-6), dpi)
        figure.draw(renderer)
    finally:
        figure.set_dpi(own)
    return np.asarray(renderer.buffer_rgba())


def _png(pixels: np.ndarray, dpi: float) -> bytes:
    """Pillow tries five filters on every row. For flat colours that takes far longer, to no gain."""
    tall, wide, _ = pixels.shape
    rows, packer = np.zeros((BAND, 1 + 4 * wide), np.uint8), zlib.compressobj(1)  # each opens with filter 0
    packed = b""
    for band in np.split(pixels.reshape(tall, -1), range(BAND, tall, BAND)):
        rows[: len(band), 1:] = band
        packed += packer.compress(rows[: len(band)].data)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", wide, tall, 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", round(dpi / 0.0254), round(dpi / 0.0254), 1),
        b"IDAT" + packed + packer.flush(),
        b"IEND",
    )
    framed = (
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


class _Renderer(RendererAgg):
    """Remembers each piece of text. Lettering is most of a drawing's cost, and little of it changes."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> tuple[float, ...]:  # type: ignore[override]
        return _measured(s if ismath else s.translate(ALIKE), prop.copy(), ismath, self.dpi)

    def draw_text(self, gc: Any, x: float, y: float, s: str, *more: Any, **options: Any) -> None:
        prop, angle = more[:2]
        if options.get("ismath") or angle not in (0, 90):
            super().draw_text(gc, x, y, s, *more, **options)
            return
        font, colour = prop.copy(), tuple(gc.get_rgb())
        for piece, along in _pieces(s.translate(ALIKE), font, self.dpi):
            pixels, below = _lettered(s[piece], font, colour, self.dpi)
            left, foot = round(x) + along - PAD, round(self.height - y) - below
            if angle:
                left, foot = round(x) + below - len(pixels), round(self.height - y) + along - PAD
            self.draw_image(gc, left, foot, (np.rot90(pixels) if angle else pixels)[::-1])


@lru_cache(maxsize=2048)
def _pieces(text: str, font: FontProperties, dpi: float) -> list[tuple[slice, int]]:
    """The digits of a leading number apart, as they change most; and how far along each piece starts."""
    if not re.fullmatch(r"0[ -ɏ]*", text):  # other scripts may join their letters, or run backwards
        return [(slice(None), 0)]
    pieces = [slice(*each.span()) for each in re.finditer(r"0|[^0]+", text)]
    ends = [_measured(text[: piece.start] + "0", font, False, dpi)[0] for piece in pieces]
    return [(piece, round(end - ends[0])) for piece, end in zip(pieces, ends, strict=True)]


@lru_cache(maxsize=2048)
def _measured(text: str, font: FontProperties, ismath: Any, dpi: float) -> tuple[float, ...]:
    return RendererAgg(1, 1, dpi).get_text_width_height_descent(text, font, ismath)


@lru_cache(maxsize=1024)
def _lettered(text: str, font: FontProperties, colour: Any, dpi: float) -> tuple[np.ndarray, int]:
    """The text's pixels, and how many rows of them lie below its baseline."""
    across, tall, descent = _measured(text.translate(ALIKE), font, False, dpi)
    below = ceil(descent) + PAD
    renderer = RendererAgg(ceil(across) + 3 * PAD, ceil(tall - descent) + PAD + below, dpi)
    pen = renderer.new_gc()
    pen.set_foreground(colour, isRGBA=True)
    renderer.draw_text(pen, PAD, renderer.height - below, text, font, 0)
    return np.array(renderer.buffer_rgba()), below
