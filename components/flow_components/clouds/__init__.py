"""Point clouds: thinning, normals, planes and registration."""

__all__: list[str] = []
