"""True and False, as people and spreadsheets write them."""

_TRUE = "true yes on 1"
_FALSE = "false no off 0"
_TRUTHS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)


def read_truth(value: object) -> bool | None:
    """None for anything that is neither."""
    return _TRUTHS.get(str(value).strip().lower().removesuffix(".0"))
