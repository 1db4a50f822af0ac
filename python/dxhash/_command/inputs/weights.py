"""Reads a weight or a size as it is typed, or as a spreadsheet saves it."""

import re


def read_weight(text: str, noun: str = "weight") -> float:
    try:
        weight = float(text)
    except ValueError:
        raise ValueError(f"a {noun} is a number such as 2 or 0.5, not {text!r:.80}") from None
    # 1e-400 would drain the node.
    if weight == 0 and re.match(r"[^eE]*[1-9]", text):
        raise ValueError(f"the {noun} {text} is too small")
    return weight


def read_cell_weight(text: str, delimiter: str, noun: str = "weight") -> float:
    """A comma may be the decimal point. Where that is so, spreadsheets part cells by ";" and thousands by "."."""
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}" if delimiter == ";" else r"[1-9]\d{0,2},\d{3}", text):
        whole, fraction = re.split("[.,]", text)
        raise ValueError(f"the {noun} {text} is ambiguous; write {whole}{fraction} or {whole}.{fraction}0")
    return read_weight(text.replace(",", ".") if re.fullmatch(r"\d*,\d+(?:[eE][-+]?\d+)?", text) else text, noun)
