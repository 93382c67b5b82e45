"""The kinds that qualify a result: its feasibility, its analyses, and the models behind it."""

from optimizers.findings.wording import warning


def _penalty(response: str, value: float, analysis: int | None, count: int) -> str:
    where = f" in analysis {analysis}" if analysis else ""
    return f"{response} = {value:g}{where} looks like a penalty, so such designs are taken as failed."


REMARKS = {
    "penalty": warning(_penalty, "NaN says that better: return it where the analysis cannot run."),
    "model-failed": warning("The surrogate failed ({error}), so the next design fills the emptiest place."),
}
