"""How arithmetic writes a number."""

import math


def format_number(x: float, accuracy: int | None = None) -> str:
    """14 significant digits, and at most 14 decimals.

    A negative `accuracy` gives exactly that many decimals, and a positive one at most that many.
    A number that would lose most of its digits to the limit on decimals is written with an exponent.
    """
    if math.isnan(x):
        return "MISSING"
    if accuracy is not None and accuracy <= 0:
        return f"{x:z.{-accuracy}f}"
    digits, decimals = (14, 14) if accuracy is None else (accuracy + 1, accuracy)
    general = f"{x:z.{digits}g}"
    if abs(x) >= 1 or x == 0:
        return general
    fixed = f"{x:z.{decimals}f}".rstrip("0").rstrip(".")
    enough = float(fixed) != 0 if accuracy else abs(x) >= 1e-5 or float(fixed) == float(general)
    return fixed if enough else general
