"""Why a model cannot be exported."""

from surrogate.core.plain_data import ModelFileError


class ExportError(ModelFileError):
    """The model cannot be written in this format, or to this file."""


def too_large(kind: str, need: str, others: str = "") -> ExportError:
    """For a `kind` of file, with what the model would `need` of it, and any `others` that have more room."""
    remedy = f"Export it as {others}, or fit" if others else "Fit"
    return ExportError(
        f"This model is too large for {kind}: {need}. {remedy} a smaller one, such as `--model polynomial`, "
        "or one of fewer outputs or rows."
    )
