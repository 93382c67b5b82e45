"""Study files: bytes -> TOML (`document`) -> checked settings (`schema`) -> a problem to run (`loading`)."""
