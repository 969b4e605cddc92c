"""What shared_specs/stages/ declares about each stage. Its README has the format."""

from microbeat.declarations.model import Declaration, declaration, declared_names

__all__ = ["Declaration", "declaration", "declared_names"]
