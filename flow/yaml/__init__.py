"""Read YAML with line numbers, each value by the type that is declared for it."""
