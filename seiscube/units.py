"""Quantities in words."""


def size_text(size: float) -> str:
    """A count of bytes in decimal units, as disks and ``--memory`` count them."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"
