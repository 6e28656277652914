"""The labelled layer: alignment, checks, chunks and the result's schema."""
