"""Names for series that a file tells apart by columns of labels."""

from collections.abc import Sequence


def distinguishing_labels(columns: Sequence[Sequence[str]], count: int) -> list[tuple[str, ...]]:
    """Return, for each of `count` rows, its labels in the columns that tell rows apart.

    A column is passed over if it is constant or only restates the columns before it, as a
    country's code restates its name.
    """
    keys: list[tuple[str, ...]] = [()] * count
    for column in columns:
        finer = [(*key, label) for key, label in zip(keys, column, strict=True)]
        if len(set(finer)) > len(set(keys)):
            keys = finer
    return keys


def join_labels(*labels: str) -> str:
    """Return one name on one line."""
    return ", ".join(" ".join(label.split()) for label in labels if label)
