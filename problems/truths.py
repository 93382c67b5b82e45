"""True and False, as people and spreadsheets write them."""

# A spreadsheet writes them in its own language. Lower case turns the Turkish YANLIŞ into yanliş.
_TRUE = (
    "true yes on 1 "
    "wahr vrai waar vero verdadero verdadeiro sant sand sann tosi prawda pravda igaz doğru истина"
)
_FALSE = (
    "false no off 0 "
    "falsch faux onwaar falso falskt falsk usann epätosi fałsz nepravda hamis yanlış yanliş ложь"
)
_TRUTHS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)


def read_truth(value: object) -> bool | None:
    """None for anything that is neither."""
    return _TRUTHS.get(str(value).strip().lower().removesuffix(".0"))
