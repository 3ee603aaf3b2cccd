"""One file a method. ``solve`` chooses among them; nothing here is public."""

__all__: list[str] = []
