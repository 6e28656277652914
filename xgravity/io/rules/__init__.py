"""Changes as TOML, the notation that study files and archives share."""
