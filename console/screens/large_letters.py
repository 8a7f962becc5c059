"""Letters and digits large enough to read from two metres."""

# Each glyph is five rows of dots, top to bottom.
_GLYPHS = {
    "0": "###/# #/# #/# #/###",
    "1": " # /## / # / # /###",
    "2": "###/  #/###/#  /###",
    "3": "###/  #/ ##/  #/###",
    "4": "# #/# #/###/  #/  #",
    "5": "###/#  /###/  #/###",
    "6": "###/#  /###/# #/###",
    "7": "###/  #/  #/  #/  #",
    "8": "###/# #/###/# #/###",
    "9": "###/# #/###/  #/###",
    "A": " ## /#  #/####/#  #/#  #",
    "B": "### /#  #/### /#  #/### ",
    "C": " ###/#   /#   /#   / ###",
    "D": "### /#  #/#  #/#  #/### ",
    "E": "###/#  /## /#  /###",
    "F": "###/#  /## /#  /#  ",
    "G": " ###/#   /# ##/#  #/ ###",
    "H": "#  #/#  #/####/#  #/#  #",
    "I": "###/ # / # / # /###",
    "J": "  #/  #/  #/# #/ # ",
    "K": "#  #/# # /##  /# # /#  #",
    "L": "#  /#  /#  /#  /###",
    "M": "#   #/## ##/# # #/#   #/#   #",
    "N": "#  #/## #/# ##/#  #/#  #",
    "O": " ## /#  #/#  #/#  #/ ## ",
    "P": "### /#  #/### /#   /#   ",
    "Q": " ## /#  #/#  #/# # / # #",
    "R": "### /#  #/### /# # /#  #",
    "S": " ###/#   / ## /   #/### ",
    "T": "###/ # / # / # / # ",
    "U": "#  #/#  #/#  #/#  #/ ## ",
    "V": "#   #/#   #/#   #/ # # /  #  ",
    "W": "#   #/#   #/# # #/## ##/#   #",
    "X": "# #/# #/ # /# #/# #",
    "Y": "# #/# #/ # / # / # ",
    "Z": "####/   #/ ## /#   /####",
    " ": "  /  /  /  /  ",
    ".": " / / / /#",
    "-": "   /   /###/   /   ",
    "+": "   / # /###/ # /   ",
    "/": "  #/  #/ # /#  /#  ",
    "?": "## /  #/ # /   / # ",
    "!": "#/#/#/ /#",
    "*": "# #/ # /# #/   /   ",
    "°": "##/##/  /  /  ",
    "_": "   /   /   /   /###",
}
# A unit keeps its case: MG is not mg.
_UNIT_GLYPHS = {
    "g": _GLYPHS["G"],  # in five rows, a small g reads as a 9
    "k": "#  /# #/## /## /# #",
    "m": "     /#### /# # #/# # #/# # #",
    "µ": "   /# #/# #/###/#  ",
}
_HALVES = {"  ": " ", "# ": "▀", " #": "▄", "##": "█"}


def _dots(words: list[str]) -> list[str] | None:
    text = " ".join(word if word in ("g", "kg", "mg", "µg") else word.upper() for word in words)
    glyphs = [_UNIT_GLYPHS.get(char) or _GLYPHS.get(char) for char in text]
    if not glyphs or None in glyphs:
        return None
    return [" ".join(str(glyph).split("/")[row] for glyph in glyphs) for row in range(5)]


def large(text: str, width: int, height: int) -> list[str]:
    """The largest lettering that fits. Words that cannot be drawn or fitted are left off."""
    words = text.split()
    while words:
        if dots := _dots(words):
            for scale in (4, 3, 2, 1):
                rows = ["".join(dot * scale for dot in row) for row in dots for _ in range(scale)]
                rows += [" " * len(rows[0])] * (len(rows) % 2)
                if len(rows[0]) <= width and len(rows) <= 2 * height:
                    pairs = zip(rows[::2], rows[1::2], strict=True)
                    return [
                        "".join(_HALVES[a + b] for a, b in zip(top, bottom, strict=True))
                        for top, bottom in pairs
                    ]
        words.pop()
    return []
