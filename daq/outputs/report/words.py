"""Numbers as the report writes them."""

from daq import wording

_MOST_DIGITS = 13


def times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def hours(seconds: float) -> str:
    """With no unit, for a column that is all in hours."""
    return "< 0.1" if 0 < seconds < 180 else f"{seconds / 3600:,.1f}"


def loss(loss_pct: float | None, limit_pct: float | None) -> str:
    """To one decimal. If that would put it on the wrong side of its limit, more digits follow."""
    if loss_pct is None:
        return wording.UNKNOWN
    usual = _fixed(loss_pct, 1)
    if limit_pct is None:
        return usual
    for decimals in range(1, _MOST_DIGITS):
        if (round(loss_pct, decimals) > limit_pct) == (loss_pct > limit_pct):
            break
    return usual if decimals == 1 else f"{usual} ({_fixed(loss_pct, decimals)})"


def value(measured: float | None, lowest: float | None, highest: float | None) -> str:
    """To four digits, or to more if four would put it on the wrong side of a limit."""
    if measured is None:
        return wording.UNKNOWN

    def is_outside(each: float) -> bool:
        is_too_low = lowest is not None and each < lowest
        return is_too_low or (highest is not None and each > highest)

    for digits in range(4, _MOST_DIGITS):
        if is_outside(float(f"{measured:.{digits}g}")) == is_outside(measured):
            break
    return wording.figure(measured, digits)


def _fixed(number: float, decimals: int) -> str:
    return f"{number:z.{decimals}f}".replace("-", "−")
