"""Draws pairs of times as bars on a logarithmic scale."""

import math
from html import escape

from report import Figure, duration

WIDTH, LEFT, RIGHT, TOP, ROW, BAR = 760, 150, 130, 44, 46, 16
COLOURS = ("#1f6fb2", "#b8bcc2")


def label(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(text)}</text>'


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" fill="{colour}"/>'


def draw(figures: list[Figure]) -> str:
    exponents = [math.log10(side.seconds) for figure in figures for side in figure.sides]
    low, high = math.floor(min(exponents) - 0.1), math.ceil(max(exponents))
    bottom = TOP + ROW * len(figures)

    def position(exponent: float) -> float:
        return LEFT + (exponent - low) / (high - low) * (WIDTH - LEFT - RIGHT)

    parts = [box(0, 0, WIDTH, bottom + 46, "white")]
    for exponent in range(low, high + 1):
        parts.append(box(position(exponent), TOP - 6, 1, bottom - TOP + 6, "#e3e5e8"))
        parts.append(label(position(exponent), bottom + 16, f"{10.0**exponent:g} s", 'text-anchor="middle"'))
    caption = "time of the whole process, on a logarithmic scale"
    parts.append(label(position((low + high) / 2), bottom + 36, caption, 'text-anchor="middle" fill="#555"'))
    for index, side in enumerate(max(figures, key=lambda figure: len(figure.sides)).sides):
        parts.append(box(LEFT + 120 * index, 12, 12, 12, COLOURS[index]))
        parts.append(label(LEFT + 120 * index + 18, 23, side.label))
    for row, figure in enumerate(figures):
        top = TOP + ROW * row
        parts.append(label(LEFT - 10, top + BAR + 4, figure.case, 'text-anchor="end"'))
        for index, side in enumerate(figure.sides):
            end = position(math.log10(side.seconds))
            parts.append(box(LEFT, top + BAR * index, end - LEFT, BAR - 1, COLOURS[index]))
            parts.append(label(end + 5, top + BAR * index + 12, duration(side.seconds), 'font-size="11"'))
        if figure.ratio is not None:
            ratio = f"{figure.ratio:.1f}×"
            parts.append(label(WIDTH - 12, top + BAR + 4, ratio, 'text-anchor="end" font-weight="bold"'))
    size = f'width="{WIDTH}" height="{bottom + 46}" viewBox="0 0 {WIDTH} {bottom + 46}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    return "\n".join([opening, *parts, "</svg>", ""])
