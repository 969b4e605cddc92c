"""What shared_specs/stages/ declares about each stage."""
