"""What each command prints, as blocks for `layout`."""
