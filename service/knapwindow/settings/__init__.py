"""What a user may set. Each field of a model here is a flag, a `KNAPWINDOW_*` variable and a TOML key."""
